import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Browser, chromium } from 'playwright-core';
import { afterAll, expect, onTestFinished, vi } from 'vitest';
import { Lab } from '../support/lab.js';
import { requires } from '../support/needs.js';

const CHROMIUM = '/usr/bin/chromium';
/** No name resolves, so the browser reaches only loopback. */
const ARGS = [
  '--disable-background-networking',
  '--no-proxy-server',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.*',
];

let launched: Promise<Browser> | undefined;
afterAll(async () => (await launched)?.close());

export const soon = (check) => vi.waitFor(check, { timeout: 20_000, interval: 20 });

/** A daemon with a token for each role, and a browser profile of its own. Both end with the test. */
export async function openSite(context, http = {}, config = {}) {
  requires(context, CHROMIUM);
  launched ??= chromium.launch({ executablePath: CHROMIUM, args: ARGS });
  const lab = await Lab.open();
  const secret = randomBytes(12).toString('hex');
  const tokens = { read: `r+/${secret}=`, lease: `l+/${secret}=`, admin: `a+/${secret}=` };
  const named = Object.entries(tokens).map(([role, token]) => {
    const file = join(lab.folder, `${role}.token`);
    writeFileSync(file, token, { mode: 0o600 });
    return { name: `${role}-desk`, role, file };
  });
  const listen = `${lab.loopback.address(2)}:${lab.loopback.port}`;
  const origin = `${http.tls ? 'https' : 'http'}://${listen}`;
  const leases = { ranges: ['239.0.0.0/8', 'ff15::/64'] };
  const daemon = await lab.daemon(1, { leases, http: { listen, tokens: named, ...http }, ...config }).start();

  const profile = await (await launched).newContext({ ignoreHTTPSErrors: Boolean(http.tls) });
  onTestFinished(() => profile.close());
  profile.setDefaultTimeout(20_000);
  const faults = [];
  const tab = async (hash = '') => {
    const page = await profile.newPage();
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('dialog', (dialog) => faults.push(`a script said ${dialog.message()}`));
    // Violations of the policy come this way. Refusals and a stopped daemon are part of the tests.
    page.on('console', (message) => {
      if (message.type() === 'error' && !/^Failed to load resource/.test(message.text()))
        faults.push(message.text());
    });
    page.on('request', (request) => {
      const url = request.url();
      if (new URL(url).origin !== origin || url.includes(secret)) faults.push(`asked for ${url}`);
    });
    await page.goto(`${origin}/${hash}`);
    return new Tab(page);
  };
  const expectClean = () => {
    expect(faults).toEqual([]);
    expect(JSON.stringify([daemon.log, profile.pages().map((page) => page.url())])).not.toContain(secret);
  };
  return { lab, daemon, origin, tokens, profile, tab, expectClean };
}

class Tab {
  constructor(readonly page) {}

  button = (name) => this.page.getByRole('button', { name, exact: true });
  link = (name) => this.page.getByRole('link', { name, exact: true });
  field = (name) => this.page.getByLabel(name, { exact: true });
  answer = (name) => this.page.getByRole('dialog').getByRole('button', { name, exact: true });
  text = () => this.page.locator('body').innerText();
  shows = (text) => soon(async () => expect(await this.text()).toMatch(text));
  lacks = (text) => soon(async () => expect(await this.text()).not.toMatch(text));
  go = (hash) => this.page.evaluate((to) => location.assign(to), hash);
  lists = (names) =>
    soon(async () =>
      expect(await this.page.locator('tbody a[href^="#/lease?"]').allTextContents()).toEqual(names),
    );

  async signIn(token) {
    await this.field('Token').fill(token);
    await this.field('Token').press('Enter');
  }

  /** As from a file manager: the browser itself reads the files and makes the events. */
  async drop(...files) {
    await this.shows('You see what would happen');
    const devtools = await this.page.context().newCDPSession(this.page);
    const data = { items: [], files, dragOperationsMask: 1 };
    for (const type of ['dragEnter', 'dragOver', 'drop'])
      await devtools.send('Input.dispatchDragEvent', { type, x: 200, y: 200, data });
  }
}
