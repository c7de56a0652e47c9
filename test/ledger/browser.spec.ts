import { randomUUID } from 'node:crypto';
import type { Locator, Page } from 'playwright-core';
import { DataSource } from 'typeorm';
import { seed } from '../../apps/ledger/src/database/seed.js';
import { describeInChromium } from '../support/browser.js';
import { LEDGERS } from './support/client.js';
import { describeSample } from './support/sample.js';

const SLOW_MS = 240_000;

async function tryItOut(page: Page, operationId: string) {
  const operation = page.locator(`.opblock[id$="-${operationId}"]`);
  await operation.locator('.opblock-summary-control').click();
  await operation.getByRole('button', { name: 'Try it out' }).click();
  return operation;
}

const parameter = (operation: Locator, name: string) =>
  operation.locator(`tr[data-param-name="${name}"] input`);

/** The status and the body that the page shows. */
async function execute(operation: Locator) {
  const clear = operation.getByRole('button', { name: 'Clear' });
  if (await clear.isVisible()) await clear.click();
  const shown = operation.locator('.live-responses-table .response');
  await shown.waitFor({ state: 'detached' });
  await operation.getByRole('button', { name: 'Execute' }).click();
  return {
    status: await shown.locator('.response-col_status').innerText(),
    body: JSON.parse(await shown.locator('.highlight-code pre').innerText()),
  };
}

/** The README's picture: the end of a page's body, and its headers. */
async function photograph(operation: Locator, path: string) {
  const shown = operation.locator('.live-responses-table');
  await shown.locator('.highlight-code pre').evaluate((body) => body.scrollTo(0, body.scrollHeight));
  await shown.screenshot({ path });
}

describeInChromium('/docs', (browser) => {
  describeSample(
    'of the sample',
    (sample) => {
      it(
        'creates a ledger and fetches two pages with "Try it out"',
        async () => {
          await seed(sample.app.get(DataSource));
          const page = await browser().newPage({ viewport: { width: 960, height: 900 } });
          page.setDefaultTimeout(SLOW_MS / 3);
          const faults: string[] = [];
          page.on('pageerror', (error) => faults.push(error.message));
          page.on(
            'request',
            (request) =>
              /^(data|blob):/.test(request.url()) ||
              request.url().startsWith(sample.url) ||
              faults.push(request.url()),
          );
          await page.goto(`${sample.url}/docs`);

          const create = await tryItOut(page, 'LedgersController_create');
          await parameter(create, 'Idempotency-Key').fill(randomUUID());
          const created = await execute(create);
          expect(created).toMatchObject({ status: '201', body: { data: { name: 'Savings' } } });
          expect(await sample.client.data(`${LEDGERS}/${created.body.data.entity_id}`)).toEqual(
            created.body.data,
          );

          const list = await tryItOut(page, 'EntriesController_list');
          await parameter(list, 'page_size').fill('3');
          const first = await execute(list);
          await parameter(list, 'page_token').fill(first.body.pagination.next_page_token);
          const second = await execute(list);

          expect([...first.body.data, ...second.body.data]).toEqual(
            await sample.client.data(`${LEDGERS}/demo/entries?page_size=6`),
          );
          expect(faults).toEqual([]);
          if (process.env.TEST_SCREENSHOT_PATH) await photograph(list, process.env.TEST_SCREENSHOT_PATH);
        },
        SLOW_MS,
      );
    },
    { JWT_SECRET: undefined },
  );
});
