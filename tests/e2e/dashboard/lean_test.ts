import { after, before, describe, it } from 'node:test';

import type { Browser } from 'playwright-core';

import { launchChromium } from './browser';
import { GENERIC_LOSS, plumbline, Site } from './site';
import { Visitor } from './visitor';

describe('a survey after a mild earthquake', () => {
  const site = new Site([
    { id: 'school', name: 'School', stories: 3, levels: [0, 1, 3], sections: GENERIC_LOSS },
  ]);
  let browser: Browser;

  before(async () => {
    await site.start();
    browser = await launchChromium();
  });

  after(async () => {
    await site.close();
    await browser.close();
  });

  it('shows the lean on the building and on its event', async () => {
    await site.shake('school', '--pga-g 0.05');
    const [file, survey] = [site.file('school'), `${site.dataDir}-survey.csv`];
    await plumbline(
      'survey',
      'simulate',
      file,
      '--story=2',
      '--drift-ratio=-0.02',
      '--output',
      survey,
    );
    await site.ask('survey', 'submit', 'school', survey);
    const visitor = await Visitor.arrive(browser);
    await visitor.page.goto(`${site.url}#/buildings/school`);
    await visitor.sees(/Story 2 still leans [12]\.\d\d%, against a critical limit of 1\.00%/);
    await visitor.sees('Against the limits');
    await visitor.expectAccessible();

    await visitor.page.getByRole('link', { name: 'Open the event' }).click();
    await visitor.sees('Downloads');
    await visitor.sees(/leans too far to be repaired is (9\d|>99)%/);
    await visitor.sees('Against the limits');
    visitor.expectNoErrors();
  });
});
