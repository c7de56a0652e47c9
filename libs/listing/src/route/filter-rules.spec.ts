import fc from 'fast-check';
import { standaloneList, type StandaloneOptions } from './standalone-list.js';

const listWith = (options: StandaloneOptions) =>
  standaloneList({ tokenSecrets: 'a-secret-of-thirty-two-characters', ...options });

const invalid = expect.objectContaining({ reason: 'FILTER_INVALID' });

describe('allowed operators', () => {
  const fields = {
    name: { type: 'string', operators: ['=', 'BEGINSWITH'] },
    size: { type: 'number', operators: ['>='] },
  } as const;
  const filterOf = (search: string, convention: any = 'guardia') =>
    listWith({ convention, filterable: { fields } }).read(search).query.filter;

  it.each([
    ['name=a'],
    ['filter=name == a OR name beginswith[c] b'],
    ['filter=size >= 1'],
    ['name=a*', 'prefixed'],
    ['size=1..', 'prefixed'],
  ])('let %s through', (...request) => {
    expect(filterOf(...(request as [string]))).not.toBeNull();
  });

  it.each([
    ['filter=name CONTAINS a'],
    ['filter=name LIKE a*'],
    ['filter=name != a'],
    ['filter=NOT name = a'],
    ['filter=NOT (size >= 1 OR name = a)'],
    ['filter=name NOT BEGINSWITH a'],
    ['filter=NONE name = a'],
    ['filter=ALL name = a'],
    ['size=1'],
    ['NONE name=a', 'prefixed'],
    ['name=*a', 'prefixed'],
    ['name=a*b', 'prefixed'],
    ['name=a..b', 'prefixed'],
    ['size=..1', 'prefixed'],
  ])('refuse %s', (...request) => {
    expect(() => filterOf(...(request as [string]))).toThrow(invalid);
  });

  it("do not limit the route's default filter", () => {
    const list = listWith({ filterable: { fields, default: 'name != a' } });
    expect(list.read('').query.filter).toMatchObject({ kind: 'not' });
  });

  it.each([[[]], [['CONTAINS']], ['=']])('%j on a number fail at startup', (operators: any) => {
    expect(() => listWith({ filterable: { fields: { size: { type: 'number', operators } } } })).toThrow(
      'operators',
    );
  });
});

describe('whole days', () => {
  const listIn = (wholeDaysIn?: string, convention: any = 'guardia') =>
    listWith({ convention, filterable: { fields: { at: 'timestamp' }, wholeDaysIn } });
  const bounds = (filter: any): string[] =>
    filter.operands ? filter.operands.flatMap(bounds) : [`${filter.operator} ${filter.value}`];
  const [START, END] = ['2026-01-31T03:00:00Z', '2026-02-01T03:00:00Z'];

  it.each([
    ['at=2026-01-31', [`>= ${START}`, `< ${END}`]],
    ['filter=at IN {2026-01-31}', [`>= ${START}`, `< ${END}`]],
    ['filter=at BETWEEN {2026-01-31, 2026-01-31}', [`>= ${START}`, `< ${END}`]],
    ['filter=at <= 2026-01-31', [`< ${END}`]],
    ['filter=at < 2026-01-31', [`< ${START}`]],
    ['filter=at > 2026-01-31', [`>= ${END}`]],
    ['filter=at <= 2026-01-31T00:00:00Z', ['<= 2026-01-31T00:00:00Z']],
    ['filter=at <= 9999-12-31', ['<= 9999-12-31T23:59:59.999999Z']],
    // The clocks jumped over midnight, and then went back from it.
    ['at=2018-11-04', ['>= 2018-11-04T03:00:00Z', '< 2018-11-05T02:00:00Z']],
    ['at=2019-02-16', ['>= 2019-02-16T02:00:00Z', '< 2019-02-17T03:00:00Z']],
  ])('read %s in the zone', (search, expected) => {
    expect(bounds(listIn('America/Sao_Paulo').read(search).query.filter)).toEqual(expected);
  });

  it('hold in a range of prefixed, and only where the route asks for them', () => {
    expect(bounds(listIn('America/Sao_Paulo', 'prefixed').read('at=..2026-01-31').query.filter)).toEqual([
      `< ${END}`,
    ]);
    expect(bounds(listIn().read('at=2026-01-31').query.filter)).toEqual(['= 2026-01-31T00:00:00Z']);
  });

  it.each([
    'America/Sao_Paulo',
    'America/Havana',
    'Europe/London',
    'Australia/Lord_Howe',
    'Pacific/Kiritimati',
  ])('begin in %s at the first instant that its calendar shows them', (timeZone) => {
    const list = listIn(timeZone);
    const shown = new Intl.DateTimeFormat('en-CA', { timeZone });
    // Clocks change on Sundays.
    const property = fc.property(fc.nat(8 * 52), fc.nat(2), (week, day) => {
      const date = new Date(Date.UTC(2015, 0, 3 + 7 * week + day)).toISOString().slice(0, 10);
      const start = Date.parse((list.read(`filter=at>=${date}`).query.filter as any).value);
      expect([shown.format(start - 1) < date, shown.format(start)]).toEqual([true, date]);
    });
    fc.assert(property, { seed: 1, numRuns: 600, unbiased: true });
  });

  it('are bound into the page token', () => {
    const page = { items: [{}], total: 2, hasNext: true, hasPrevious: false, start: ['a'], end: ['a'] };
    const token = (listIn('UTC').read('at=2026-01-31').answer(page).body.pagination as any).next_page_token;
    expect(() => listIn('Asia/Tokyo').read(`at=2026-01-31&page_token=${token}`)).toThrow(
      expect.objectContaining({ reason: 'PAGE_TOKEN_INVALID' }),
    );
  });

  it('in an unknown zone fail at startup', () => {
    expect(() => listIn('Mars/Olympus')).toThrow('not a time zone');
  });
});

describe('other spellings', () => {
  const filterable = { fields: { country: 'string', day: 'date', all: 'string' } } as const;
  const queryOf = (search: string, convention: any = 'prefixed') =>
    listWith({ convention, filterable, offers: ['$metadata'] }).read(search).query;

  it.each([
    ['country=argentina,day=2009-01-01..2010-01-01', 'country=argentina&day=2009-01-01..2010-01-01'],
    ['_order=created_at desc,country=a,b,_page=2', '_order=created_at desc&country=a%2Cb&_page=2'],
    ['country=a,city=b', 'country=a%2Ccity=b'],
    ['country=a\\,day=b', 'country=a%2Cday=b'],
    ['$metadata[plan]=gold', '$metadata.plan=gold'],
    ['%24metadata%5Ba.b%5D=1&$metadata.a.b=2', '$metadata.a.b=1&$metadata.a.b=2'],
  ])('read %s as %s', (search, usual) => {
    expect(queryOf(search)).toEqual(queryOf(usual));
  });

  it('keep a comma in a value where it is encoded, and in the other conventions', () => {
    expect(queryOf('country=a%2Cday=b').filter).toMatchObject({ value: 'a,day=b' });
    expect(queryOf('country=a,day=b', 'guardia').filter).toMatchObject({ value: 'a,day=b' });
  });

  it('keep a field that is called like a quantifier', () => {
    expect(queryOf('filter=all = a', 'guardia').filter).toEqual(queryOf('all=a').filter);
    expect(queryOf('filter=all all = a', 'guardia').filter).toMatchObject({ operand: { member: 'any' } });
  });
});
