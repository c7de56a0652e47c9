import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Agent, get } from 'node:http';
import { startServer } from '../support/server-process.js';
import { connect, SIZES, WIDTHS, type Entry, type Server, type Table } from './entries.js';
import { toCursor } from './hand-written.js';
import { interleave, type Case } from './measure.js';
import { PAGE_SIZE } from './peers.js';
import type { Row } from './report.js';
import { idsAt } from './requests.js';

const BY_TIME = 'created_at, entity_id';

/** The module wraps the hand-written route's answer in `data` too. */
const itemsOf = ({ data }: any): Entry[] => data.data ?? data;

/** A route of the library against a hand-written one in the same app, one request at a time. */
export async function httpRows(server: Server, url: string): Promise<Row[]> {
  const dataSource = await connect(server, url);
  const app = await startServer(new URL('./page-server.js', import.meta.url), [server, url]);
  const agent = new Agent({ keepAlive: true });

  async function send(path: string): Promise<Buffer[]> {
    const [response] = await once(get({ host: '127.0.0.1', port: app.port, path, agent }), 'response');
    assert.equal(response.statusCode, 200);
    return response.toArray();
  }
  const bodyOf = async (path: string) => JSON.parse(Buffer.concat(await send(path)).toString());
  const caseOf = (path: string, expected: string[]): Case => ({
    run: () => send(path),
    read: async () => itemsOf(await bodyOf(path)),
    expected,
  });
  const expectedAt = (table: Table, offset: number, where?: string) =>
    idsAt(dataSource.getRepository<Entry>(table), BY_TIME, offset, where);

  async function deepPage(table: Table) {
    const depth = 0.9 * SIZES[table];
    const path = `/${table}/list?skip=${depth - PAGE_SIZE}`;
    const [{ data, pagination }, expected] = [await bodyOf(path), await expectedAt(table, depth)];
    return {
      ours: caseOf(`${path}&page_token=${pagination.next_page_token}`, expected),
      hand: caseOf(`/${table}/hand?cursor=${toCursor(data.at(-1))}`, expected),
    };
  }

  async function firstPage(table: Table, ours: string, hand: string, where: string) {
    const expected = await expectedAt(table, 0, where);
    return {
      ours: caseOf(`/${table}/list?${ours}`, expected),
      hand: caseOf(`/${table}/hand?${hand}`, expected),
    };
  }

  const rows: Row[] = [];
  try {
    for (const [width, [large, small]] of Object.entries(WIDTHS)) {
      const add = (measure: string, figures: Row['figures'], atMost: number) =>
        rows.push({ measure: `${width}: ${measure}`, unit: 'ms', figures, atMost });
      const deep = await interleave({ ...(await deepPage(large)), small: (await deepPage(small)).ours }, 301);
      add('a page at row 900,000 : hand-written', [deep.ours, deep.hand], 1.25);
      add('1,000,000 rows : 100,000', [deep.ours, deep.small], 1.2);
      const questions = {
        'a to-many filter': ['labels.name=label7', 'label=label7', 'amount % 50 = 7'],
        'a search that many rows match': ['search=7', 'search=7', "description LIKE '%7%'"],
        'a search that reads 10,000 rows': ['search=999', 'search=999', "description LIKE '%999%'"],
      } as const;
      for (const [measure, [ours, hand, where]] of Object.entries(questions)) {
        const times = await interleave(await firstPage(large, ours, hand, where), 101);
        add(`${measure} : hand-written`, [times.ours, times.hand], 1.5);
      }
    }
  } finally {
    agent.destroy();
    await Promise.all([app.stop(), dataSource.destroy()]);
  }
  return rows;
}
