import { once } from 'node:events';
import { connect } from 'node:net';
import {
  ClassSerializerInterceptor,
  Controller,
  Get,
  Header,
  NotFoundException,
  UseInterceptors,
} from '@nestjs/common';
import { ApiProperty } from '@nestjs/swagger';
import { Exclude, Expose, Transform } from 'class-transformer';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { Exported, ListParams, ListQuery, Paginated, Selectable, type ExportedOptions } from 'nestjs-guardia';
import { ADAPTERS, startApp, useApp } from '../support/app.js';
import { expectRefusal, SECRET } from './support/entries.js';

class Payment {
  @ApiProperty() id: number = 1;
  @ApiProperty() amount: unknown = '-12.50';
  @ApiProperty({ required: false }) note?: unknown;
  @ApiProperty() @Exclude() pin: string = 'hidden';
}

class Card {
  @Transform(({ value }) => `****${value.slice(-4)}`) number = '4111111111111111';
  @Expose({ groups: ['admin'] }) limit = 'hidden';
}

const BOM = '\uFEFF';
const payment = (values: object = {}) => Object.assign(new Payment(), values);
let rows: () => unknown;

function exportAt(path: string, type: any, options: ExportedOptions, ...more: MethodDecorator[]) {
  const others: MethodDecorator = (...target) => more.forEach((decorate) => decorate(...target));
  @Controller(path)
  class ExportController {
    @Get()
    @Exported(type, options)
    @others
    all(@ListParams() _query: ListQuery) {
      return rows();
    }
  }
  return Object.defineProperty(ExportController, 'name', { value: path });
}

@Controller('page')
class PageController {
  @Get()
  @Header('Content-Type', 'text/csv')
  @Paginated(Payment)
  list(@ListParams() _query: ListQuery) {
    return { items: [], total: 0, hasNext: false, hasPrevious: false, start: null, end: null };
  }
}

const selectable = Selectable([
  'id',
  'amount',
  'note',
  'pin',
  'owner.name',
  'owner.pin',
  'tags.name',
  'paid_at',
]);
const csv = { formats: ['csv'] } as const;
const controllers = [
  exportAt('csv', Payment, { formats: ['csv', 'ndjson'], names: { note: 'memo' } }, selectable),
  exportAt('both', Payment, { formats: ['ndjson', 'csv'] }),
  exportAt('ndjson', Payment, {}),
  exportAt(
    'own',
    Payment,
    {
      ...csv,
      csv: {
        columns: ['amount', 'owner.name', 'id'],
        titles: { amount: 'Valor; R$', id: '=1+1' },
        separator: ';',
        filename: 'março "1" (a).csv',
      },
    },
    selectable,
  ),
  exportAt('cards', Card, csv, UseInterceptors(ClassSerializerInterceptor)),
  exportAt('bare', class Bare {}, csv),
  exportAt('bare-selectable', class Bare {}, csv, Selectable(['id', 'name'])),
  exportAt('named', Payment, csv, Header('Content-Disposition', 'inline')),
  exportAt('labelled', Payment, {}, Header('Content-Type', 'text/csv')),
  exportAt('labelled-both', Payment, { formats: ['csv', 'ndjson'] }, Header('Content-Type', 'text/csv')),
  exportAt('jsonl', Payment, {}, Header('Content-Type', 'application/jsonl')),
  PageController,
];
const setup = { controllers, guardia: { lists: { tokenSecrets: SECRET } } };

/** `text()` would drop the byte order mark. */
const textOf = async (response: Response) => Buffer.from(await response.arrayBuffer()).toString();

describe.each(ADAPTERS)('a CSV export on %s', (adapter) => {
  const app = useApp(adapter, setup);
  const download = (path: string, accept = '*/*') => fetch(app.url + path, { headers: { accept } });

  beforeEach(() => void (rows = () => [payment(), payment({ id: 2, note: 'São "Paulo",\nSP' })]));

  it('is a file in RFC 4180, with a byte order mark', async () => {
    const response = await download('/csv');
    expect(await textOf(response)).toBe(
      `${BOM}id,amount,note\r\n1,-12.50,\r\n2,-12.50,"São ""Paulo"",\nSP"\r\n`,
    );
    expect(Object.fromEntries(response.headers)).toMatchObject({
      'content-type': 'text/csv; charset=utf-8',
      'content-disposition': 'attachment; filename="export.csv"',
      'cache-control': 'no-store',
    });
  });

  it.each([
    ['/csv', 'text/html,application/xml;q=0.9,*/*;q=0.8', 'text/csv; charset=utf-8'],
    ['/csv', 'application/x-ndjson', 'application/x-ndjson'],
    ['/both', '*/*', 'application/x-ndjson'],
    ['/both', 'text/csv; charset=utf-8; header=present', 'text/csv; charset=utf-8'],
    ['/both', 'application/x-ndjson;q=0.5, text/*', 'text/csv; charset=utf-8'],
    ['/labelled', '*/*', 'application/x-ndjson'],
    ['/labelled-both', 'application/x-ndjson', 'application/x-ndjson'],
    ['/labelled-both', '*/*', 'text/csv; charset=utf-8'],
    ['/jsonl', '*/*', 'application/jsonl'],
    ['/page', '*/*', 'application/vnd.guardia.v1+json'],
  ])('answers %s under Accept: %s with %s', async (path, accept, type) => {
    const response = await download(path, accept);
    const isCsv = type.startsWith('text/csv');
    expect([response.headers.get('content-type'), (await textOf(response))[0]]).toEqual([
      type,
      isCsv ? BOM : '{',
    ]);
    expect(response.headers.has('content-disposition')).toBe(isCsv);
  });

  it('says once that a Content-Type of the app is ignored, and what to do', async () => {
    for (const path of ['/labelled', '/labelled', '/page', '/jsonl']) await (await download(path)).text();
    for (const [place, count] of [
      ['labelled.all', 1],
      ['PageController.list', 1],
      ['jsonl.all', 0],
    ] as const) {
      expect(
        app.logs.filter((line) => line.includes(place) && line.includes("formats: ['csv']")),
      ).toHaveLength(count);
    }
  });

  it('is refused where the route has no such format', async () => {
    await app.http.get('/ndjson').accept('text/csv').expect(406);
    await app.http.get('/own').accept('application/x-ndjson').expect(406);
  });

  it("has its file's name in any language, or the app's own header", async () => {
    expect((await app.http.head('/own')).headers['content-disposition']).toBe(
      `attachment; filename="mar_o _1_ (a).csv"; filename*=UTF-8''mar%C3%A7o%20%221%22%20%28a%29.csv`,
    );
    expect((await app.http.get('/named')).headers['content-disposition']).toBe('inline');
  });

  it('answers an early failure in JSON, and not as a file', async () => {
    expectRefusal(await app.http.get('/csv?fields=other').accept('text/csv'), 'INVALID_PARAMETER_FORMAT');
    const missing = async function* () {
      yield await Promise.reject(new NotFoundException());
    };
    for (const [source, status] of [
      [missing, 404],
      [() => ['text'], 500],
    ] as const) {
      rows = source;
      const { headers, body } = await app.http.get('/csv').accept('text/csv').expect(status);
      expect([headers['content-disposition'], body.errors.length]).toEqual([undefined, 1]);
    }
    expect(app.logs.join()).toContain('csv.all exports CSV, so each of its rows must be an object');
  });

  describe('that fails half-way', () => {
    let fail: () => void;
    beforeEach(() => {
      const failed = new Promise<void>((resolve) => (fail = resolve));
      rows = async function* () {
        yield payment();
        await failed;
        throw new Error('The database went away.');
      };
    });

    it('has sent its rows as they came, and breaks the connection', async () => {
      const reader = (await download('/csv')).body!.getReader();
      expect(Buffer.from((await reader.read()).value!).toString()).toBe(
        `${BOM}id,amount,note\r\n1,-12.50,\r\n`,
      );
      fail();
      await expect(reader.read()).rejects.toThrow('terminated');
    });

    it('resets an HTTP/1.0 connection, whose close would mark a whole body', async () => {
      const socket = connect(Number(new URL(app.url).port), '127.0.0.1');
      socket.write('GET /csv HTTP/1.0\r\n\r\n');
      await once(socket, 'data');
      fail();
      await expect(once(socket.resume(), 'end')).rejects.toThrow('ECONNRESET');
    });
  });
});

describe('the cells of a CSV export', () => {
  const app = useApp('express', setup);
  const textAt = async (path: string, items: unknown[]) => {
    rows = () => items;
    return textOf(await fetch(app.url + path));
  };
  const tableAt = async (path: string, items: unknown[]): Promise<string[][]> =>
    parse(await textAt(path, items), { bom: true, skip_empty_lines: true, record_delimiter: '\r\n' });
  const cellsOf = async (notes: unknown[]) =>
    (
      await tableAt(
        '/csv?fields=memo',
        notes.map((note) => payment({ note })),
      )
    )
      .slice(1)
      .flat();
  const nested = () =>
    payment({
      paidAt: new Date(0),
      owner: payment({ name: 'Ana' }),
      tags: [{ name: 'a', id: 1 }, { name: 'b' }],
    });

  it.each([
    ['/csv', 'id,amount,note'],
    ['/csv?fields=memo,id', 'memo,id'],
    ['/own', `"Valor; R$";owner.name;'=1+1`],
    ['/bare-selectable', 'id,name'],
  ])('have a header at %s with no rows', async (path, header) => {
    expect(await textAt(path, [])).toBe(`${BOM}${header}\r\n`);
  });

  it('are those of fields, in the order asked and each once', async () => {
    expect(await tableAt('/csv?fields=tags.name,paid_at,amount,owner.name,amount,id', [nested()])).toEqual([
      ['tags.name', 'paid_at', 'amount', 'owner.name', 'id'],
      ['["a","b"]', '1970-01-01T00:00:00.000Z', '-12.50', 'Ana', '1'],
    ]);
  });

  it("have the app's columns, titles and separator", async () => {
    expect(await textAt('/own', [nested()])).toBe(`${BOM}"Valor; R$";owner.name;'=1+1\r\n-12.50;Ana;1\r\n`);
    expect(await textAt('/own?fields=note,amount', [nested()])).toBe(`${BOM}note;"Valor; R$"\r\n;-12.50\r\n`);
  });

  it('hold an object or an array as JSON, and nothing that is hidden', async () => {
    expect((await tableAt('/csv', [nested()]))[1]!.slice(-2)).toEqual([
      '{"id":1,"amount":"-12.50","name":"Ana"}',
      '[{"name":"a","id":1},{"name":"b"}]',
    ]);
    expect((await tableAt('/csv?fields=pin,owner.pin,id', [nested()]))[1]).toEqual(['', '', '1']);
    expect((await tableAt('/csv', [payment({ toJSON: () => ({ id: 7 }) })]))[1]).toEqual(['7', '', '']);
    expect(await tableAt('/cards', [new Card()])).toEqual([['number'], ['****1111']]);
  });

  it('come from the first row if the class declares none, with a warning about what a later row adds', async () => {
    expect(
      await tableAt('/bare', [
        { '@a': 1, constructor: 2 },
        { b: 3, '@a': 4 },
      ]),
    ).toEqual([
      ["'@a", 'constructor'],
      ['1', '2'],
      ['4', ''],
    ]);
    expect(app.logs.join()).toContain('The CSV of bare.all has no column for "b"');
  });

  it('keep a row whose only cell is empty, and write each kind of value', async () => {
    expect(await cellsOf([null, '', undefined, true, 0, -1e-7, -(2n ** 63n)])).toEqual([
      '',
      '',
      '',
      'true',
      '0',
      '-1e-7',
      '-9223372036854775808',
    ]);
  });

  it('keep as text what a spreadsheet would take for a formula', async () => {
    const formulas = [
      ...[
        '=1+1',
        '+1',
        '-1+1',
        '-A1',
        '-',
        '@SUM(A1)',
        '\tx',
        '\rx',
        '\nx',
        '＝1',
        '＋1',
        '－1',
        '＠a',
        '﹦1',
      ],
      ...[' =1', '\u3000=1', '\u200B=1', '\0=1', '-1\n=2', '-1,=2', '-1e'],
    ];
    expect(await cellsOf(formulas)).toEqual(formulas.map((text) => `'${text}`));
  });

  it('leave negative amounts and other text as they are', async () => {
    const texts = ['-5', '-0.01', '-12,50', '-1,234.50', '-1e-7', 'a=b', '1-2', "'quoted", ' a'];
    expect(await cellsOf(texts)).toEqual(texts);
  });

  it('are quoted wherever a spreadsheet might split them', async () => {
    const items = ['a;=1', 'a\t=1'].map((note) => payment({ note }));
    expect(await textAt('/csv?fields=memo', items)).toBe(`${BOM}memo\r\n"a;=1"\r\n"a\t=1"\r\n`);
  });

  it('give any text back, over many chunks', async () => {
    const unit = fc.constantFrom(...'ab",;\r\n\t \\é😀');
    const texts = fc.sample(fc.string({ unit }), { seed: 1, numRuns: 3000 }).map((text) => `x${text}`);
    expect(await cellsOf(texts)).toEqual(texts);
  });

  it('are described in OpenAPI, the default format first', () => {
    const success = (path: string) => app.openApi().paths[path].get.responses[200];
    expect(Object.keys(success('/csv').content)).toEqual(['text/csv', 'application/x-ndjson']);
    expect(success('/own')).toMatchObject({
      content: { 'text/csv': { schema: { type: 'string', description: expect.stringContaining('";"') } } },
      headers: { 'Content-Disposition': { schema: { type: 'string' } } },
    });
    expect(success('/ndjson').headers).not.toHaveProperty('Content-Disposition');
  });
});

describe('the options of an export', () => {
  it.each<[object, string]>([
    [{ formats: [] }, 'formats is []'],
    [{ formats: 'csv' }, 'formats is "csv"'],
    [{ formats: ['xlsx'] }, 'formats is ["xlsx"]'],
    [{ csv: {} }, 'csv does nothing alone'],
    [{ ...csv, csv: { columns: [] } }, 'csv.columns is []'],
    [{ ...csv, csv: { titles: { id: 1 } } }, 'csv.titles is {"id":1}'],
    [{ ...csv, csv: { separator: '"' } }, 'csv.separator is'],
    [{ ...csv, csv: { filename: 'a\r\nb' } }, 'csv.filename is'],
  ])('refuse %j at startup', async (options, problem) => {
    const started = startApp('express', { controllers: [exportAt('wrong', Payment, options)] });
    await expect(started).rejects.toThrow(`wrong.all: the option ${problem}`);
  });
});
