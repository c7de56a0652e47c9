import { parse } from 'csv-parse/sync';
import { DataSource } from 'typeorm';
import { seed } from '../../apps/ledger/src/database/seed.js';
import { LEDGERS, linkOf, outcome, type Client } from './support/client.js';
import { describeSample, sql } from './support/sample.js';

const ENTRIES = `${LEDGERS}/demo/entries`;
const idsOf = (items: any[]) => items.map((item) => item.entity_id);

describeSample(
  'the seeded entries',
  (sample) => {
    let client: Client;
    const expected = async (order: string, where = 'true') =>
      idsOf(await sql(sample.databaseUrl, `SELECT entity_id FROM entries WHERE ${where} ORDER BY ${order}`));

    beforeAll(async () => {
      client = sample.client;
      await Promise.all([seed(sample.app.get(DataSource)), seed(sample.app.get(DataSource))]);
    });

    it('are seeded once, and add up to the balance', async () => {
      await seed(sample.app.get(DataSource));
      const [sums] = await sql(
        sample.databaseUrl,
        `SELECT count(*), sum(amount) FILTER (WHERE status <> 'FAILED'), count(DISTINCT status) AS statuses FROM entries`,
      );
      expect(sums).toEqual({
        count: '1000',
        sum: (await client.data(`${LEDGERS}/demo`)).balance,
        statuses: '3',
      });
    });

    it.each([
      ['', 'created_at, entity_id'],
      ['&order_by=reference_date&sort=desc', 'reference_date DESC, entity_id DESC'],
    ])('are each seen once, forwards and backwards through Link (%s)', async (query, order) => {
      const first = `${ENTRIES}?page_size=73${query}`;
      const forwards = await client.walk(first, 'next');
      const backwards = await client.walk(linkOf(await client.get(first), 'last')!, 'previous');

      expect(idsOf(forwards.flat())).toEqual(await expected(order));
      expect(backwards.reverse().flat()).toEqual(forwards.flat());
    });

    it('have only the selected fields, in JSON and in XML', async () => {
      const data = await client.data(`${ENTRIES}/prefixed?_fields=amount,entity_type`);
      expect(data[0]).toEqual({ amount: expect.any(String), entity_type: 'ENTRY' });
      const { text } = await client.get(`${ENTRIES}/offset?count=1&fields=amount`, {
        accept: 'application/xml',
      });
      expect(text).toMatch(/<entry[^>]*><amount>-?\d+<\/amount><\/entry>/);
    });

    it('come 20 to a page with their total, and the token works on another instance', async () => {
      const { pagination } = (await client.get(ENTRIES)).body;
      const second = await client
        .at(await sample.another())
        .data(`${ENTRIES}?page_token=${pagination.next_page_token}`);

      expect(pagination).toMatchObject({ page_size: 20, total_count: 1000, has_previous_page: false });
      expect(idsOf(second)).toEqual((await expected('created_at, entity_id')).slice(20, 40));
    });

    it.each([
      ['status=PENDING', `status = 'PENDING'`],
      ['filter=status=SETTLED;amount<-15000', `status = 'SETTLED' AND amount < -15000`],
      ['filter=description BEGINSWITH[c] "CAFÉ"', `description LIKE 'Café%'`],
      ['search=CAFÉ', `description LIKE '%Café%'`],
      ['$metadata.channel=branch', `metadata ->> 'channel' = 'branch'`],
    ])('are filtered by %s, in pages and in the export', async (query, where) => {
      const paged = (await client.walk(`${ENTRIES}?page_size=100&${query}`, 'next')).flat();
      const { text, headers } = await client.get(`${ENTRIES}/export?${query}`);

      expect(paged.length).toBeGreaterThan(0);
      expect(idsOf(paged)).toEqual(await expected('created_at, entity_id', where));
      expect(headers['content-type']).toMatch('application/x-ndjson');
      expect(
        text
          .trimEnd()
          .split('\n')
          .map((line) => JSON.parse(line)),
      ).toEqual(paged);
    });

    it('are exported whole, over several batches', async () => {
      const lines = (await client.get(`${ENTRIES}/export?sort=desc`)).text.trimEnd().split('\n');
      expect(idsOf(lines.map((line) => JSON.parse(line)))).toEqual(
        await expected('created_at DESC, entity_id DESC'),
      );
      expect(outcome(await client.get(`${LEDGERS}/unknown/entries/export`))).toBe('404 LEDGER_NOT_FOUND');
    });

    it('are exported as CSV, whole or with the selected fields', async () => {
      const download = (query: string) => client.get(`${ENTRIES}/export${query}`, { accept: 'text/csv' });
      const { text, headers } = await download('?fields=amount,description,entity_id');
      const stored = await sql(
        sample.databaseUrl,
        `SELECT amount, coalesce(description, '') AS description, entity_id FROM entries ORDER BY created_at, entity_id`,
      );
      expect(parse(text, { bom: true })).toEqual([Object.keys(stored[0]), ...stored.map(Object.values)]);
      expect(headers['content-disposition']).toBe('attachment; filename="entries.csv"');

      const [item] = await client.data(ENTRIES);
      const [first] = parse<any>((await download('')).text, { bom: true, columns: true });
      expect(Object.keys(first).sort()).toEqual(Object.keys(item).sort());
      expect(first).toMatchObject({ amount: item.amount, metadata: JSON.stringify(item.metadata) });
    });

    it('are the same in the three other conventions', async () => {
      const want = (await expected('status, amount DESC', 'amount < 0')).slice(30, 60);
      const aip = `${ENTRIES}/aip?page_size=30&order_by=status, amount desc&filter=amount<0`;
      const { nextPageToken } = (await client.get(aip)).body;
      const offset = await client.get(
        `${ENTRIES}/offset?offset=30&count=30&order_by=status:asc,amount:desc&filter=amount<0`,
      );
      const prefixed = await client.get(
        `${ENTRIES}/prefixed?_page=2&_page_len=30&_order=status,amount desc&amount=-99999..-1`,
      );

      expect(idsOf((await client.get(`${aip}&page_token=${nextPageToken}`)).body.items)).toEqual(want);
      expect(idsOf(offset.body.data)).toEqual(want);
      expect(idsOf(prefixed.body.data)).toEqual(want);
      expect(offset.body.pagination).toEqual({ offset: 30, count: 30, total_count: 666 });
    });

    it('call created_at createdAt on /aip', async () => {
      const { body } = await client.get(`${ENTRIES}/aip?order_by=createdAt desc&filter=createdAt>2000-01-01`);
      expect(idsOf(body.items)).toEqual((await expected('created_at DESC, entity_id DESC')).slice(0, 100));
      expect(outcome(await client.get(`${ENTRIES}/aip?order_by=created_at`))).toMatch('400 INVALID_ORDER_BY');
    });

    it('speak XML on /offset, where each uri leads to the whole entry', async () => {
      const xml = { accept: 'application/xml' };
      const { text } = await client.get(`${ENTRIES}/offset?count=2`, xml);

      expect(text).toMatch(/<entries [^>]*total_count="1000"/);
      expect([...text.matchAll(/<entry [^>]*\bid="([^"]+)"/g)].map((each) => each[1])).toEqual(
        (await expected('created_at, entity_id')).slice(0, 2),
      );
      const uri = /<entry [^>]*\buri="([^"]+)"/.exec(text)![1]!;
      expect((await client.get(uri, xml)).text).toContain(`uri="${uri}" etag="1" full_render="true"`);
      expect((await client.get(`${ENTRIES}/offset?count=0`, xml)).text).toContain('PAGE_SIZE_INVALID');
      expect((await client.get(ENTRIES, xml)).status).toBe(406);
    });

    it('have an index for each field that they can be ordered by, as ledgers do', async () => {
      const fresh = await sample.another();
      const paths = ['asc', 'desc'].flatMap((sort) => [
        ...['created_at', 'updated_at'].map((field) => `${LEDGERS}?order_by=${field}&sort=${sort}`),
        ...['created_at', 'reference_date'].map((field) => `${ENTRIES}?order_by=${field}&sort=${sort}`),
        ...['createdAt', 'status', 'amount'].map((field) => `${ENTRIES}/aip?order_by=${field} ${sort}`),
      ]);
      for (const path of paths) expect((await fresh.client.get(path)).status).toBe(200);
      // An order that no index serves, to show that the advice is on.
      await fresh.client.get(`${ENTRIES}/aip?order_by=amount, status desc`);

      expect(fresh.warnings).toEqual([expect.stringMatching(/CREATE INDEX.*amount.*status/s)]);
    });
  },
  { JWT_SECRET: undefined },
);
