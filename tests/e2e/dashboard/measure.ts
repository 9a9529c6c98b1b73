// What the portfolio costs a browser, and whether a live page's memory grows:
//
//   node build/tests/e2e/dashboard/measure.cjs

import { setTimeout as pause } from 'node:timers/promises';

import type { Browser, Page } from 'playwright-core';

import type { BuildingState } from '../../../server/web/src/api/messages';
import { launchChromium, NARROW } from './browser';
import { type Design, Site } from './site';

const FAST_ESTIMATOR = '[estimator]\nmethod = "interpolation"';

/** Returns a reader of the page's own figures. Its times are the main thread's CPU time. */
async function meter(page: Page) {
  const session = await page.context().newCDPSession(page);
  await session.send('Performance.enable', { timeDomain: 'threadTicks' });
  return async ({ collect = false } = {}) => {
    if (collect) await session.send('HeapProfiler.collectGarbage');
    const { metrics } = await session.send('Performance.getMetrics');
    const figure = (wanted: string) => metrics.find(({ name }) => name === wanted)?.value ?? NaN;
    return {
      cpuMs: 1000 * figure('TaskDuration'),
      heapMb: figure('JSHeapUsedSize') / 1e6,
      nodes: figure('Nodes'),
    };
  };
}

async function withSite(
  designs: Design[],
  browser: Browser,
  use: (site: Site, page: Page) => Promise<void>,
): Promise<void> {
  const site = new Site(designs);
  const page = await browser.newPage({ viewport: NARROW });
  page.setDefaultTimeout(120_000);
  try {
    await site.start();
    await use(site, page);
  } finally {
    await page.close();
    await site.close();
  }
}

// Five quiet seconds, then five in which the roof swings 3% of the height at 1 Hz.
function earthquake(startMs: number): string {
  const noise = (i: number) => 1e-4 * Math.sin(i * i);
  const swing = (i: number) =>
    i < 500 ? 0 : 9 * Math.min((i - 500) / 200, 1) * Math.sin((2 * Math.PI * i) / 100);
  const block = (channel: string, share: number) => ({
    channel,
    start_time: new Date(startMs).toISOString(),
    sample_rate_hz: 100,
    values: Array.from({ length: 1000 }, (_, i) => noise(i + share) + share * swing(i)),
  });
  return JSON.stringify({ blocks: [block('L0X', 0.1), block('L2X', 1)] });
}

async function measurePortfolio(browser: Browser, count: number): Promise<void> {
  const designs = Array.from({ length: count }, (_, i) => ({
    id: `b${i}`,
    name: `Block ${i}`,
    stories: 2,
    levels: [0, 2],
    sections: FAST_ESTIMATOR,
  }));
  await withSite(designs, browser, async (site, page) => {
    await page.goto(`${site.url}#/alerts`);
    const read = await meter(page);
    const cost = async (what: string, action: () => Promise<unknown>) => {
      const before = await read();
      const startMs = performance.now();
      await action();
      await page.evaluate(() => new Promise(requestAnimationFrame));
      const cpuMs = (await read()).cpuMs - before.cpuMs;
      console.log(
        `${count} buildings, ${what}: ${cpuMs.toFixed(0)} ms of CPU in ${((performance.now() - startMs) / 1000).toFixed(1)} s`,
      );
    };
    const tally = (text: string) =>
      page.waitForFunction(
        (wanted) => document.querySelector('.tally')?.textContent.includes(wanted),
        text,
        { polling: 100 },
      );
    await cost('opening', () => page.goto(`${site.url}#/`).then(() => tally(`${count} unknown`)));
    await cost('all turning critical', async () => {
      const request = {
        method: 'POST',
        headers: { 'Content-Type': 'application/json' },
        body: earthquake(Date.now() - 10_000),
      };
      await Promise.all(
        designs.map(({ id }) => fetch(`${site.url}api/v1/buildings/${id}/samples`, request)),
      );
      await tally(`${count} critical`);
    });
    await page.getByRole('searchbox').focus();
    await cost('a key in the search box', () => page.keyboard.press('1'));
  });
}

async function measureLivePage(browser: Browser): Promise<void> {
  const speed = 60;
  const design = {
    id: 'hall',
    name: 'Hall',
    stories: 8,
    levels: [0, 2, 5, 8],
    sections: FAST_ESTIMATOR,
  };
  await withSite([design], browser, async (site, page) => {
    await page.goto(`${site.url}#/buildings/hall`);
    const read = await meter(page);
    await site.feed('hall', '--ambient --duration-s 1200', speed);
    await page.getByText('Level 8').waitFor();
    for (let round = 0; round < 5; ++round) {
      await pause(3_000);
      const { heapMb, nodes } = await read({ collect: true });
      const state = (await (
        await fetch(`${site.url}api/v1/buildings/hall/state`)
      ).json()) as BuildingState;
      const minutes = Number(state.channels[0]?.samples_received) / 100 / 60;
      console.log(
        `live page after ${minutes.toFixed(1)} min of samples: ${heapMb.toFixed(2)} MB of heap, ${nodes} nodes`,
      );
    }
  });
}

async function main(): Promise<void> {
  const browser = await launchChromium();
  try {
    await measurePortfolio(browser, 10);
    await measurePortfolio(browser, 200);
    await measureLivePage(browser);
  } finally {
    await browser.close();
  }
}

void main();
