// Pictures of every page, wide and narrow, light and dark, and the printed reports:
//
//   node build/tests/e2e/dashboard/screenshots.cjs FOLDER

import { mkdirSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

import type { Browser } from 'playwright-core';

import type { ListEventsResponse } from '../../../server/web/src/api/messages';
import { launchChromium, NARROW, WIDE } from './browser';
import { shakenCampus } from './campus';
import type { Site } from './site';

async function takePictures(site: Site, browser: Browser, folder: string): Promise<void> {
  const { events } = (await (await fetch(`${site.url}api/v1/events`)).json()) as ListEventsResponse;
  const page = await browser.newPage({ timezoneId: 'UTC' });
  page.setDefaultTimeout(120_000);
  const take = async (name: string, url: string, ready: string) => {
    await page.goto(url);
    await page.locator(ready).first().waitFor();
    for (const [size, viewport, colorScheme] of [
      ['wide', WIDE, 'light'],
      ['narrow', NARROW, 'dark'],
    ] as const) {
      await page.setViewportSize(viewport);
      await page.emulateMedia({ colorScheme });
      await page.screenshot({ path: resolve(folder, `${name}-${size}.png`), fullPage: true });
    }
    await page.emulateMedia({ colorScheme: 'light' });
  };
  const takeReport = async (name: string, route: string) => {
    const file = resolve(folder, `${name}.html`);
    writeFileSync(file, await (await fetch(`${site.url}api/v1${route}`)).text());
    await take(name, pathToFileURL(file).href, '.sheet');
    await page.pdf({ path: resolve(folder, `${name}.pdf`), format: 'A4' });
  };
  for (const building of ['science', 'tower', 'library']) {
    const id = events.find((event) => event.building === building)?.id ?? '';
    await take(`event-${building}`, `${site.url}#/events/${id}`, '.plots canvas');
    await take(
      `building-${building}`,
      `${site.url}#/buildings/${building}`,
      'figcaption:has-text("Level")',
    );
    await takeReport(`report-${building}`, `/events/${id}/report`);
  }
  await takeReport('yearly-tower', '/buildings/tower/yearly-report/html');
  await take('building-depot', `${site.url}#/buildings/depot`, '.summary');
  await take('buildings', `${site.url}#/`, '.row');
  await take('map', `${site.url}#/map`, '.tiles');
  await take('situation', `${site.url}#/situation`, '.situation');
  await take('compare', `${site.url}#/compare?building=science`, 'canvas');
  await take('events', `${site.url}#/events`, '.events');
  await take('alerts', `${site.url}#/alerts`, '.alert');
}

async function main(folder = 'build/screenshots'): Promise<void> {
  mkdirSync(folder, { recursive: true });
  const browser = await launchChromium();
  const site = await shakenCampus();
  try {
    await takePictures(site, browser, folder);
  } finally {
    await site.close();
    await browser.close();
  }
}

void main(process.argv[2]);
