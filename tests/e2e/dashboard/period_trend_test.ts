import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';

import type { Browser } from 'playwright-core';

import type { ListModesResponse } from '../../../server/web/src/api/messages';
import { launchChromium } from './browser';
import { Site } from './site';
import { Visitor } from './visitor';

// Eurocode 8's formula for 11.6 m gives 0.47 s, and the simulated building is 1.3 times as slow.
const TRUE_PERIOD_S = 1.3 * 0.075 * 11.6 ** 0.75;

describe('a building file with only heights and sensors', () => {
  const site = new Site([
    {
      id: 'school',
      name: 'School',
      stories: 3,
      levels: [1, 3],
      bare: true,
      sections: '[modal]\nwindow_s = 600\ninterval_s = 600',
    },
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

  it('shows the code formula, and then the trend of the learned period', async () => {
    const visitor = await Visitor.arrive(browser);
    await visitor.page.goto(`${site.url}#/buildings/school`);
    await visitor.sees('No period has been measured yet.');
    await visitor.sees(/start from 0\.47\ss\. The period comes from a code formula/);

    await site.shake('school', '--ambient --duration-s 2420 --period-ratio 1.3', 3000);
    const route = `${site.url}api/v1/buildings/school/modes`;
    let basis: ListModesResponse['axes'][number] | undefined;
    for (let tries = 0; tries < 240 && !basis?.learned; tries++) {
      await visitor.page.waitForTimeout(250);
      basis = ((await (await fetch(route)).json()) as ListModesResponse).axes[0];
    }
    assert.ok(basis && Math.abs(basis.frequency_hz * TRUE_PERIOD_S - 1) < 0.03, basis?.reason);

    await visitor.page.reload();
    await visitor.sees(/start from 0\.6\d\ss\. Learned from the building's vibration/);
    await visitor.sees('First period along x (s)');
    await visitor.expectAccessible();
    visitor.expectNoErrors();
  });
});
