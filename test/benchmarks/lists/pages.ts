import { connect, SIZES, type Entry, type Server } from './entries.js';
import { interleave, type Case } from './measure.js';
import { handWritten, toCursor } from './hand-written.js';
import { PAGE_SIZE, peers } from './peers.js';
import type { Row } from './report.js';
import { idsAt, route, type Question } from './requests.js';

const DEPTH = 0.9 * SIZES.large;
const BY_TIME = 'created_at, entity_id';

export async function pageRows(server: Server, url: string): Promise<Row[]> {
  const dataSource = await connect(server, url);
  const large = dataSource.getRepository<Entry>('large');
  const list = (more?: Partial<Question>) => route({ order: 'created_at', source: () => large, ...more });

  const expected = await idsAt(large, BY_TIME, DEPTH);
  const firstIds = await idsAt(large, BY_TIME, 0);
  const mixedIds = await idsAt(large, 'status, created_at DESC, entity_id DESC', DEPTH);
  const last = await large.findOneByOrFail({ entity_id: (await idsAt(large, BY_TIME, DEPTH - 1))[0] });
  const settled = () =>
    large.createQueryBuilder('entry').where('entry.status = :status', { status: 'SETTLED' });
  const beforeSettled = SIZES.large - (await settled().getCount());
  const cursor = toCursor(last);
  const libraries = Object.entries(server === 'postgres' ? peers(large, DEPTH, last) : {});

  const seeks = {
    plain: { read: await list().next(DEPTH), expected },
    hand: { read: async () => (await handWritten(large, server, { cursor })).data, expected },
    aip: { read: await list({ convention: 'aip' }).next(DEPTH), expected },
    previous: { read: await list().previous(DEPTH), expected },
    last: { read: await list().last(), expected: await idsAt(large, BY_TIME, SIZES.large - PAGE_SIZE) },
    mixed: { read: await list({ order: 'status, created_at desc' }).next(DEPTH), expected: mixedIds },
    nullable: {
      read: await list({ order: 'settled_at' }).next(DEPTH),
      expected: await idsAt(large, 'settled_at IS NULL, settled_at, entity_id', DEPTH),
    },
    scoped: {
      read: await list({ order: 'created_at desc', source: settled }).next(DEPTH - beforeSettled),
      expected: mixedIds,
    },
    none: { read: list({ total: 'none' }).first, expected: firstIds },
    estimate: { read: list({ total: 'estimate' }).first, expected: firstIds },
  };
  const scans = {
    plain: seeks.plain,
    exact: { read: list({ total: 'exact' }).first, expected: firstIds },
    ...Object.fromEntries(libraries.map(([name, read]): [string, Case] => [name, { read, expected }])),
  };
  // A scan empties the caches that the seeks after it would use, so the two kinds do not take turns with each other.
  const quick = await interleave<string>(seeks, 301);
  const slow = await interleave<string>(scans, 11);
  await dataSource.destroy();

  const row = (measure: string, one: string, other: string, target?: Partial<Row>): Row => ({
    measure,
    unit: 'ms',
    figures: one in quick && other in quick ? [quick[one]!, quick[other]!] : [slow[one]!, slow[other]!],
    ...target,
  });
  return [
    row('The plain case : the hand-written seek', 'plain', 'hand'),
    ...libraries.map(([name]) => row(`\`${name}\` : the plain case`, name, 'plain', { atLeast: 100 })),
    row('Mixed directions : the plain case', 'mixed', 'plain', { atMost: 2 }),
    row('A nullable column : the plain case', 'nullable', 'plain', { atMost: 2 }),
    row('The previous page : the plain case', 'previous', 'plain', { atMost: 2 }),
    row('The last page : the plain case', 'last', 'plain', { atMost: 2 }),
    row('A builder with a condition : the plain case', 'scoped', 'plain'),
    row('`aip` : the Guardia convention', 'aip', 'plain', { atMost: 1.1 }),
    row('Page one with no total : the plain case', 'none', 'plain'),
    row('Page one with an estimate : the plain case', 'estimate', 'plain'),
    row('Page one with an exact total : the plain case', 'exact', 'plain'),
  ];
}
