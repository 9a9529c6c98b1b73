// A campus after an earthquake, with a building in every state.

import { type Design, GENERIC_LOSS, Site } from './site';

const DESIGNS: Design[] = [
  {
    id: 'science',
    name: 'Science Hall',
    stories: 8,
    levels: [0, 1, 2, 3, 5, 8],
    axes: ['x', 'y'],
    sections: GENERIC_LOSS,
  },
  {
    id: 'tower',
    name: 'Harbour Tower',
    stories: 40,
    levels: [0, 5, 10, 20, 30, 40],
    sections: GENERIC_LOSS,
  },
  { id: 'library', name: 'Library', stories: 3, levels: [3], sections: GENERIC_LOSS },
  { id: 'depot', name: 'Depot', stories: 2, levels: [0, 2] },
];

/** The buildings go on sending quiet samples, all but the depot. */
export async function shakenCampus(): Promise<Site> {
  const site = new Site(DESIGNS);
  try {
    await site.start();
    await site.shake('science', '--pga-g 0.05 --seed 2', 30 * 86_400);
    await site.shake('science', '--pga-g 0.45 --weak-story 2');
    await site.shake('tower', '--pga-g 0.22');
    await site.shake('library', '--pga-g 0.1');
    await site.feed('science', '--ambient');
    await site.feed('tower', '--ambient --fail-sensor L20X@2');
    await site.feed('library', '--ambient');
    return site;
  } catch (error) {
    await site.close();
    throw error;
  }
}
