import assert from 'node:assert/strict';
import { after, afterEach, before, describe, it } from 'node:test';

import type { Browser } from 'playwright-core';

import { launchChromium } from './browser';
import { plumbline, Site } from './site';
import { Visitor } from './visitor';

describe('a server that requires tokens', () => {
  const site = new Site(
    ['North', 'South'].map((name) => ({
      id: name.toLowerCase(),
      name,
      stories: 2,
      levels: [0, 2],
    })),
    '[api]\nrequire_tokens = true\n',
  );
  let browser: Browser;
  let visitor: Visitor;

  const tokens = async (...words: string[]) =>
    (await plumbline('tokens', ...words, '--data-dir', site.dataDir)).trim();
  async function signIn(token: string): Promise<void> {
    await visitor.page.getByLabel('Token').fill(token);
    await visitor.button('Sign in').click();
  }

  before(async () => {
    await site.start();
    browser = await launchChromium();
    visitor = await Visitor.arrive(browser);
  });

  afterEach(() => visitor.expectNoErrors(/status of 401/));

  after(async () => {
    await site.close();
    await browser.close();
  });

  it('says why a token will not do', async () => {
    await visitor.page.goto(`${site.url}#/buildings/north`);
    await signIn('wrong');
    await visitor.sees(/unknown|revoked/, visitor.page.getByRole('alert'));
    await visitor.expectAccessible();
    await signIn('“wrong”');
    await visitor.sees('A token is one word');
    await signIn(await tokens('create', 'digitizer', '--role', 'ingest'));
    await visitor.sees('This token can only send samples');
  });

  it('leads on to the page that was asked for, and shows only what the token covers', async () => {
    const token = await tokens('create', 'caretaker', '--role', 'read', '--building', 'north');
    await signIn(` ${token} `);
    await visitor.sees('No sample has arrived yet');
    await visitor.page.goto(site.url);
    await visitor.sees('1 unknown');
    assert.deepEqual(await visitor.page.locator('.row h2').allTextContents(), ['North']);
    assert.equal(await visitor.page.evaluate(() => localStorage.length), 0);
    assert.ok(!visitor.requests.some((url) => url.includes(token)));
  });

  it('asks again when the token is revoked, and forgets one on signing out', async () => {
    await tokens('revoke', 'caretaker');
    await visitor.page.getByLabel('Stay signed in').check();
    await signIn(await tokens('create', 'manager', '--role', 'operate'));
    await visitor.sees('2 unknown');
    assert.equal(await visitor.page.evaluate(() => localStorage.length), 1);
    await visitor.button('Sign out').click();
    await visitor.button('Sign in').waitFor();
    assert.equal(await visitor.page.evaluate(() => localStorage.length + sessionStorage.length), 0);
  });
});
