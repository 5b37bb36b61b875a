// One file, so that one browser serves all.
import { once } from 'node:events';
import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { runSql } from '../../src/store/sqlite/connection.js';
import { startPlant } from '../nmos/fake/plant.js';
import { openSite, soon } from './browser.js';

const MARKUP = `<img src=x onerror=alert(1)>"'&amp;</td><script>alert(2)</script>`;
const names = async (daemon) => (await daemon.get('leases')).map(({ name }) => name);

test('people sign in and out, see what their role allows, and no other site acts for them', async (context) => {
  const { lab, daemon, origin, tokens, profile, tab, expectClean } = await openSite(context);
  const { id } = await daemon.post('lease/request', { name: 'Camera 1', time: '1h' });
  const user = await tab(`#/lease?id=${id}`);
  await user.signIn('not-the-right-token');
  await user.shows('mascd does not know this token');
  await user.page.getByRole('checkbox').check();
  await user.signIn(tokens.read);
  await user.shows(/Camera 1.*239\.0\.1\.0/s);
  const buttons = () =>
    user.page.locator('main button:not(fieldset *), main input[type=file]').allTextContents();
  expect(await buttons()).toEqual([]);
  for (const [hash, text, harmless] of [
    ['#/leases', '1 lease in all', []],
    ['#/space?at=239.0.1.9', 'it is free', ['Go']],
    ['#/files', 'M3U playlist', ['Excel workbook', 'CSV', 'M3U playlist']],
  ]) {
    await user.go(hash);
    await user.shows(text);
    expect(await buttons()).toEqual(harmless);
  }

  // More windows than the browser has connections for.
  const others = [];
  while (others.length < 6) {
    others.push(await tab('#/history'));
    await others.at(-1).shows('64501');
  }
  const second = others.pop();
  await Promise.all(others.map(({ page }) => page.close()));
  await user.button('Sign out').click();
  await second.field('Token').waitFor();
  expect(await second.page.evaluate(() => localStorage.length + sessionStorage.length)).toBe(0);
  await second.page.close();

  // A link, opened over the page that is there.
  await user.go(`#token=${tokens.lease}`);
  await user.link('Leases').click();
  await user.shows('New lease');

  for (const path of ['/', '/page.js', '/v1/status']) {
    const { headers } = await fetch(origin + path, { method: 'HEAD' });
    expect(Object.fromEntries(headers)).toMatchObject({
      'content-security-policy': expect.stringMatching(
        /^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/,
      ),
      'x-content-type-options': 'nosniff',
      'cross-origin-resource-policy': 'same-origin',
      'referrer-policy': 'no-referrer',
      'cache-control': 'no-store',
    });
  }
  const other = createServer((_, response) =>
    response.setHeader('content-type', 'text/html').end(`<iframe src="${origin}/"></iframe>`),
  );
  onTestFinished(() => void other.close());
  await once(other.listen(0, lab.loopback.address(3)), 'listening');
  const stranger = await profile.newPage();
  const complaints = [];
  stranger.on('console', (message) => complaints.push(message.text()));
  await stranger.goto(`http://${lab.loopback.address(3)}:${other.address().port}/`);
  await soon(() => expect(complaints.join()).toContain('frame-ancestors'));
  const outcomes = await stranger.evaluate(
    ([url, body, authorization]) =>
      Promise.all(
        [
          { mode: 'no-cors', credentials: 'include' },
          { headers: { authorization, 'content-type': 'application/json' } },
        ].map((how) =>
          fetch(url, { method: 'POST', body, ...how }).then(
            () => 'answered',
            () => 'blocked',
          ),
        ),
      ),
    [`${origin}/v1/lease/release`, JSON.stringify({ id }), `Bearer ${tokens.lease}`],
  );
  expect(outcomes).toEqual(['blocked', 'blocked']);
  expect(await names(daemon)).toEqual(['Camera 1']);
  await stranger.close();

  writeFileSync(daemon.file, readFileSync(daemon.file, 'utf8').replace('role: lease', 'role: read'));
  await daemon.post('reload', {});
  await user.shows('lease-desk · read');
  await user.lacks('New lease');
  writeFileSync(join(lab.folder, 'lease.token'), 'another-token-altogether');
  await daemon.post('reload', {});
  await user.shows('mascd no longer knows your token');
  expectClean();
});

test('a lease is made, edited, renewed and released, its text stays text, and the page follows the daemon', async (context) => {
  const { daemon, tokens, tab, expectClean } = await openSite(context);
  const user = await tab(`#token=${tokens.lease}`);
  const { page } = user;
  await user.link('Leases').click();
  await user.shows('There are no leases yet');
  // A name may look like a group.
  await daemon.says('lease', 'request', '--name', '239.9.9.9', '--address', 'ff15::7');
  await user.lists(['239.9.9.9']);

  await user.button('New lease').click();
  await user.field('Name').fill('239.9.9.9');
  await user.field('Name').press('Enter');
  await user.shows('A lease has this name already, with ff15::7');
  await user.field('Name').fill(MARKUP);
  await user.field('For how long').selectOption('1h');
  await user.field('Key of label 1').fill('room');
  await user.field('Value of label 1').fill(MARKUP);
  await user.answer('Lease').dblclick();
  await user.shows('1 stream');
  const stored = async () => (await daemon.get('lookup', { address: '239.0.1.0' })).lease;
  const { id, expires, ...made } = await stored();
  expect(made).toMatchObject({ name: MARKUP, labels: { room: MARKUP } });

  await user.button('Edit').click();
  await user.field('Key of label 2').fill('<b>');
  await user.field('Value of label 2').fill('x'.repeat(200));
  await user.answer('Save').click();
  await user.button('Renew').click();
  await user.field('For how long, from now').selectOption('1d');
  await user.answer('Renew').click();
  await user.shows('in 24 hours');
  expect(await stored()).toMatchObject({ labels: { room: MARKUP, '<b>': 'x'.repeat(200) } });
  expect(Date.parse((await stored()).expires)).toBeGreaterThan(Date.parse(expires));

  await page.setViewportSize({ width: 360, height: 740 });
  const expectPlain = async (where) =>
    expect({
      where,
      elements: await page.locator('img[src=x], body script').count(),
      overflow: await page.evaluate(() =>
        [document.documentElement, ...document.querySelectorAll('dialog')].some(
          (each) => each.scrollWidth > each.clientWidth,
        ),
      ),
    }).toEqual({ where, elements: 0, overflow: false });
  for (const [hash, title] of [
    ['#/', 'Latest events'],
    [`#/leases?label=${encodeURIComponent(`room=${MARKUP}`)}`, 'in all'],
    ['#/space?at=239.0.1.0', 'Who had it before?'],
    ['#/history?q=239.0.1.0', 'token lease-desk'],
    [`#/lease?id=${id}`, /1 stream.*token lease-desk/s],
  ]) {
    await user.go(hash);
    await user.shows(title);
    await user.shows(hash === '#/' ? '<img src=x onerror=alert(1)>' : MARKUP);
    await expectPlain(hash);
  }

  await user.button('Release').click();
  await user.shows(`Release ${MARKUP}?`);
  await expectPlain('the dialog');
  // The second half of a double click, and then Enter, which is on Cancel.
  await user.answer('Release').dispatchEvent('click', { detail: 2 });
  await page.keyboard.press('Enter');
  await page.getByRole('dialog').waitFor({ state: 'detached' });
  expect(await stored()).toMatchObject({ id });
  await user.button('Release').click();
  await user.answer('Release').click();
  await user.shows(/This lease has ended.*released.*edited.*granted/s);
  expect(await names(daemon)).toEqual(['239.9.9.9']);

  await user.go('#/leases');
  await user.lists(['239.9.9.9']);
  await daemon.stop('SIGKILL');
  await user.shows('The connection to mascd is lost');
  await user.lists(['239.9.9.9']);
  await daemon.start();
  await daemon.post('lease/request', { name: 'Back' });
  await user.lacks('is lost');
  await user.shows('Back');
  expectClean();
});

test('a plan is dropped, previewed, imported, searched, found on the map and exported', async (context) => {
  const { lab, daemon, tokens, tab, expectClean } = await openSite(context);
  const put = (name, rows) => {
    writeFileSync(join(lab.folder, name), ['name,address,port,room', ...rows, ''].join('\n'));
    return join(lab.folder, name);
  };
  const cameras = Array.from({ length: 60 }, (_, n) => `Camera ${n}`);
  const rows = cameras.map((name, n) => `${name},239.1.1.${n},5004,studio-${n}`);
  const user = await tab(`#token=${tokens.lease}`);
  const { page } = user;
  await user.link('Import and export').click();
  const film = put('film.mxf', []);
  truncateSync(film, 2 ** 30);
  await user.drop(film, put('small.csv', []));
  await user.shows('Together the files are larger than 48 MiB');
  await user.drop(put('plan.csv', [...rows, 'Too far,238.1.1.1,5004,']));
  await user.shows(/Nothing has changed yet.*1 line cannot be imported/s);
  await user.button('1 refused').click();
  await user.shows(/62\s.*refused\s+Too far/s);
  expect(await names(daemon)).toEqual([]);
  put('plan.csv', ['Saved after the preview,239.7.7.7,5004,']);
  await user.button('Import the other 60 streams').dblclick();
  await user.shows('60 streams added');
  expect(await names(daemon)).toEqual(cameras);

  await user.drop(
    put('a.csv', [`"${MARKUP.replace('"', '""')}",239.2.0.1,5004,`]),
    put('b.csv', ['Six,ff15::1:6,5004,']),
  );
  await user.shows(MARKUP);
  await page.setViewportSize({ width: 360, height: 740 });
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(360);
  await page.setViewportSize({ width: 1280, height: 720 });
  await user.button('Import 2 streams').click();
  await user.shows('2 streams added');
  const [download] = await Promise.all([page.waitForEvent('download'), user.button('CSV').click()]);
  expect(download.suggestedFilename()).toBe('multicast-plan.csv');
  expect(readFileSync(await download.path(), 'utf8')).toMatch(/Camera 59.*239\.1\.1\.59.*ff15::1:6/s);

  await user.link('See the leases').click();
  await user.lists(cameras.slice(0, 50));
  await user.link('Next 50').click();
  await user.lists([...cameras.slice(50), MARKUP, 'Six']);
  await page.goBack();
  await user.lists(cameras.slice(0, 50));
  const box = page.getByRole('searchbox');
  await box.pressSequentially('camera 42');
  await user.lists(['Camera 42']);
  for (const [text, name] of [
    ['studio-17', 'Camera 17'],
    ['239.1.1.33', 'Camera 33'],
    ['udp://@239.1.1.8:5004', 'Camera 8'],
    ['rtp://[ff15::1:6]:5004', 'Six'],
  ]) {
    await box.fill(text);
    await user.lists([name]);
  }
  await page.reload();
  await user.lists(['Six']);
  expect(await box.inputValue()).toBe('rtp://[ff15::1:6]:5004');
  await user.link('[ff15::1:6]:5004').click();
  await user.shows(/Whose is this\?.*ff15::1:6.*Six/s);

  await user.go('#/space');
  await user.shows('Choose a space');
  const focused = () =>
    page.evaluate(
      () => document.activeElement.getAttribute('aria-label') ?? document.activeElement.textContent,
    );
  const tabTo = (text) =>
    soon(async () => {
      await page.keyboard.press('Tab');
      expect(await focused()).toMatch(text);
    });
  const press = async (key, text) => {
    await page.keyboard.press(key);
    await user.shows(text);
  };
  await tabTo(/^239\.0\.0\.0\/8/);
  await press('Enter', 'Choose a square');
  await tabTo(/^239\.0\.0\.0\/16/);
  await press('ArrowRight', /Whose is this\?\s+239\.1\.0\.0\/16/);
  await press('Enter', /Whose is this\?\s+239\.1\.0\.0\/24/);
  await press('ArrowRight', /Whose is this\?\s+239\.1\.1\.0\/24/);
  await press('Enter', 'Camera 0');
  await press('ArrowDown', /Whose is this\?\s+239\.1\.1\.16.*Camera 16/s);
  expectClean();
});

test('conflicts are shown and adopted, and only an admin moves a sender, after a preview', async (context) => {
  const plant = await startPlant();
  onTestFinished(() => plant.close());
  const device = await plant.addDevice({ label: 'Gateway' });
  const camera = device.addSender({
    label: MARKUP,
    groups: ['232.1.0.1', '232.1.0.2'],
    on: true,
    movable: true,
  });
  const monitor = device.addReceiver({ label: 'Monitor wall', sender: camera, on: true });
  const nmos = { registries: [plant.registry.url], networks: plant.networks, mode: 'assign' };
  const { daemon, tokens, tab, expectClean } = await openSite(context, {}, { nmos });
  const user = await tab('#/conflicts');
  await user.signIn(tokens.lease);
  await user.shows('No conflicts are seen');
  const stray = { address: '239.69.1.1', port: 5004, name: MARKUP, where: 'Ethernet1/7' };
  await daemon.post('sightings', { sightings: [{ ...stray, source: '192.0.2.7' }] });
  await user.shows(/239\.69\.1\.1.*not leased.*Ethernet1\/7/s);
  await user.button('Adopt 239.69.1.1').click();
  await user.shows('Adopt 1 group?');
  expect(await names(daemon)).toEqual([]);
  await user.answer('Adopt').click();
  await user.shows('No conflicts are seen');
  expect(await names(daemon)).toEqual([MARKUP]);

  await user.link('Senders').click();
  await user.shows(/Gateway.*232\.1\.0\.1/s);
  await user.lacks('Move…');
  await user.button('Sign out').click();
  await user.signIn(tokens.admin);
  await user.page.getByText('Move…').click();
  await user.shows(/on air.*Monitor wall/s);
  expect(plant.writes).toEqual([]);
  await user.answer('Move').click();
  await user.shows(/was moved.*Monitor wall.*moved/s);
  expect(camera.groups).toEqual((await daemon.get('senders'))[0].addresses);
  expect([camera.groups[0], monitor.groups, plant.offences]).toEqual([
    expect.stringMatching(/^239/),
    camera.groups,
    [],
  ]);
  expectClean();
});

test('lapsed space is shown as kept for its holder', async (context) => {
  const config = { pools: ['239.192.0.0/20'], leases: {} };
  const { daemon, tokens, tab, expectClean } = await openSite(context, {}, config);
  await daemon.stop();
  const now = Math.floor(Date.now() / 1000);
  runSql(
    join(daemon.stateDir, 'state.db'),
    `INSERT INTO lapses VALUES ('239.192.4.0/24', '0', '64513', ${now - 40 * 86_400}, ${now - 10 * 86_400}, 0)`,
  );
  await daemon.start();
  const user = await tab(`#token=${tokens.read}`);
  await user.shows(/0 of 4,096 taken \(0%\), 256 lapsed/);
  await user.go('#/space?at=239.192.4.7');
  await user.shows(/239.192.4.0\/24 lapsed 10 days ago, and may still be in use.*Domain 64513/s);
  expect(await user.page.locator('.grid > button.lapsed').count()).toBe(256);
  expectClean();
});
