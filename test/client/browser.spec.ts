import { join } from 'node:path';
import { build } from 'esbuild';
import { range } from '../lists/support/entries.js';
import { ROOT } from '../packaging/project.js';
import { useApp } from '../support/app.js';
import { describeInChromium } from '../support/browser.js';
import { UUID_V7 } from '../support/expect-error.js';
import { CONVENTIONS, Service, SIZE_PARAMETER, withServer } from './support/service.js';

/** For a browser, esbuild fails on an import of a Node module. */
const bundle = () =>
  build({
    entryPoints: [join(ROOT, 'libs/client/src/index.ts')],
    absWorkingDir: ROOT,
    bundle: true,
    platform: 'browser',
    globalName: 'client',
    metafile: true,
    write: false,
  });

it('the client imports nothing but its own files', async () => {
  const folders = Object.keys((await bundle()).metafile.inputs).map((path) => path.split('/src/')[0]);
  expect(new Set(folders)).toEqual(new Set(['libs/client']));
});

describeInChromium('the client, on another origin than the service,', (browser) => {
  const service = new Service();
  const api = useApp('express', service.setup);
  beforeEach(() => service.reset());

  /** Runs the body of an async function in a page that has loaded the client. */
  const inPage = (code: string) =>
    withServer(
      (_, response) => response.setHeader('Content-Type', 'text/html').end('<!doctype html>'),
      async (url) => {
        const page = await browser().newPage();
        await page.goto(url);
        await page.addScriptTag({ content: (await bundle()).outputFiles[0].text });
        return page.evaluate(`(async () => { ${code} })()`).finally(() => page.close());
      },
    );

  const list = (path: string) =>
    inPage(`
      const found = [];
      try {
        const options = { headers: { Authorization: 'Bearer a' } };
        for await (const { id } of client.listAll('${api.url}${path}', options)) found.push(id);
      } catch ({ code, reason, traceId }) {
        found.push({ code, reason, traceId });
      }
      return found;`);

  it.each(CONVENTIONS)('reads a whole list in the %s convention', async (convention) => {
    expect(await list(`/${convention}?${SIZE_PARAMETER[convention]}=3`)).toEqual(range(1, 7));
  });

  it('can read the trace id of an error', async () => {
    service.refusedRequest = 2;
    const error = { code: 'ERR403_FORBIDDEN', reason: 'FORBIDDEN', traceId: expect.stringMatching(UUID_V7) };
    expect(await list('/guardia?page_size=1')).toEqual([1, error]);
  });

  it.each(['url, init', 'new Request(url, init)'])(
    'pays once with fetch(%s) when a response is cut off',
    async (call) => {
      service.responsesToLose = 1;
      const answer = await inPage(`
      const url = '${api.url}/payments';
      const init = { method: 'POST', headers: { 'Content-Type': 'application/json' }, body: '{"amount":5}' };
      const response = await client.createGuardiaFetch({ fetch: window.fetch })(${call});
      return [await response.json(), response.headers.get('Idempotent-Replayed')];`);
      expect([answer, service.payments]).toEqual([[{ data: { amount: 5 } }, 'true'], [5]]);
    },
  );
});
