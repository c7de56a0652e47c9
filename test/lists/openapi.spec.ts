import { Controller, Get, Query } from '@nestjs/common';
import Ajv from 'ajv';
import { Exported, Filterable, ListParams, ListQuery, Paginated, Sortable } from 'nestjs-guardia';
import { useApp } from '../support/app.js';
import { entries, Entry, SECRET, STATUSES } from './support/entries.js';
import { MemorySource } from './support/memory-source.js';

const source = new MemorySource(entries(30));
const CONVENTIONS = ['guardia', 'aip', 'offset', 'prefixed'] as const;

const controllers = CONVENTIONS.map((convention) => {
  @Controller(convention)
  class EntriesController {
    @Get()
    @Paginated(Entry, { convention, names: { reference_date: 'value_date' } })
    @Sortable(['created_at', 'reference_date'])
    @Filterable({ status: STATUSES, amount: 'bigint' })
    list(@ListParams() query: ListQuery) {
      return source.page(query);
    }
  }
  return Object.defineProperty(EntriesController, 'name', { value: convention });
});

@Controller()
class OthersController {
  @Get('fixed')
  @Paginated(Entry, {
    link: false,
    offers: ['include_discarded', 'entity_ids', 'external_entity_ids', '$metadata'],
  })
  @Sortable(['created_at'], { fixed: true })
  fixed(@ListParams() query: ListQuery) {
    return source.page(query);
  }

  @Get('export')
  @Exported(Entry)
  @Filterable({ status: STATUSES })
  all(@ListParams() query: ListQuery, @Query('status') _status?: string) {
    return source.all(query);
  }
}

describe('lists in OpenAPI', () => {
  const app = useApp('express', {
    controllers: [...controllers, OthersController],
    guardia: { lists: { tokenSecrets: SECRET } },
  });
  const operation = (path: string) => app.openApi().paths[path].get;
  const queryOf = (path: string) => operation(path).parameters.filter((each: any) => each.in === 'query');
  const ENTRY = { $ref: '#/components/schemas/Entry' };

  it.each([
    ['/guardia', 'page_size page_token order_by sort filter status amount'],
    ['/aip', 'page_size page_token order_by filter status amount'],
    ['/offset', 'count limit offset order_by filter showall status amount'],
    ['/prefixed', '_page _page_len _order status amount'],
    ['/fixed', 'page_size page_token include_discarded entity_ids external_entity_ids $metadata'],
    ['/export', 'order_by sort filter status'],
  ])('gives %s its parameters, each once and optional', (path, names) => {
    expect(
      queryOf(path)
        .map((each: any) => each.name)
        .sort(),
    ).toEqual(names.split(' ').sort());
    if (path !== '/export') expect(queryOf(path).filter((each: any) => each.required)).toEqual([]);
  });

  it('lists the allowed values', () => {
    expect(Object.fromEntries(queryOf('/guardia').map((each: any) => [each.name, each]))).toMatchObject({
      page_size: { schema: { minimum: 1, maximum: 100, default: 20 } },
      order_by: { schema: { enum: ['created_at', 'value_date'], default: 'created_at' } },
      sort: { schema: { enum: ['asc', 'desc'], default: 'asc' } },
      status: { style: 'form', explode: true, schema: { type: 'array', items: { enum: STATUSES } } },
      filter: { description: expect.stringContaining('`amount` (bigint)') },
    });
  });

  it.each(CONVENTIONS)('is true of the body of %s', async (convention) => {
    const document = app.openApi();
    const { schema } =
      document.paths[`/${convention}`].get.responses[200].content['application/vnd.guardia.v1+json'];
    const conforms = new Ajv({ strict: false }).compile({ ...schema, components: document.components });
    const { body } = await app.http.get(`/${convention}`);
    expect(conforms(body)).toBe(true);
    expect(schema.required).toEqual(Object.keys(body));
    expect(schema.properties.pagination?.required).toEqual(body.pagination && Object.keys(body.pagination));
    (body.data ?? body.items)[0].id = 'not a number';
    expect(conforms(body)).toBe(false);
  });

  it('has Link only where it is sent', () => {
    const paths = ['/guardia', '/aip', '/fixed'];
    expect(paths.map((path) => 'Link' in operation(path).responses[200].headers)).toEqual([
      true,
      false,
      false,
    ]);
  });

  it('gives an export as NDJSON alone', () => {
    expect(operation('/export').responses[200].content).toEqual({
      'application/x-ndjson': { schema: ENTRY },
    });
  });

  it('names each error by the convention’s reason, with a filled-in example', () => {
    const [guardia, aip] = ['/guardia', '/aip'].map((path) => JSON.stringify(operation(path).responses[400]));
    const reasons =
      'ORDER_BY_INVALID SORT_INVALID PAGE_SIZE_TOO_LARGE PAGE_TOKEN_EXPIRED FILTER_INVALID UNKNOWN_PARAMETER';
    for (const reason of reasons.split(' ')) expect(guardia).toContain(`"reason":"${reason}"`);
    expect(guardia).not.toMatch(/\{\w+\}/);
    expect(aip).toContain('"reason":"INVALID_PAGE_TOKEN"');
    expect(aip).not.toContain('"reason":"PAGE_TOKEN_');
  });
});
