import { standaloneList } from '#listing';
import { paginate } from 'nestjs-guardia/typeorm';
import { connect, type Server } from './entries.js';
import { interleave, type Case } from './measure.js';
import type { Row } from './report.js';

const repeated = (count: number, part: (index: number) => unknown) =>
  Array.from({ length: count }, (_, index) => part(index));

/** Each filter at a quarter of the limit, or at the limit. */
const FILTERS: Record<string, (quarters: number) => string> = {
  '64 comparisons : 16': (quarters) =>
    repeated(
      4 * quarters,
      (n) => `(amount>${n} AND description CONTAINS[c] t${n} AND labels.name=l${n} AND NOT status=s${n})`,
    ).join(' OR '),
  'A set of 200 values : 50': (quarters) => `amount IN {${repeated(50 * quarters, (n) => 1000 + n)}}`,
};

/** From the query string to the statement, which is not sent. The time of a request with no filter is taken off. */
export async function compileRows(server: Server, url: string): Promise<Row[]> {
  const dataSource = await connect(server, url);
  const fields = {
    amount: 'bigint',
    description: 'string',
    status: 'string',
    'labels.name': 'string',
  } as const;
  const list = standaloneList({ convention: 'offset', total: 'none', filterable: { fields } });
  // The first list of an entity asks the database about its columns.
  await paginate(dataSource.getRepository('small'), list.read('labels.name=label7').query);
  const silent = Object.assign(dataSource.createQueryRunner(), { query: async () => [] });

  const caseOf = (filter: string): Case => {
    const search = `filter=${encodeURIComponent(filter)}`;
    const read = async () =>
      (await paginate(dataSource.createQueryBuilder<any>('small', 'e', silent), list.read(search).query))
        .items;
    return { read, expected: [] };
  };

  const rows: Row[] = [];
  for (const [name, filter] of Object.entries(FILTERS)) {
    const { none, short, long } = await interleave(
      { none: caseOf(''), short: caseOf(filter(1)), long: caseOf(filter(4)) },
      101,
    );
    rows.push({
      measure: `Parse and compile. ${name}`,
      unit: 'ms',
      figures: [long - none, short - none],
      atMost: 5,
    });
  }
  await dataSource.destroy();
  return rows;
}
