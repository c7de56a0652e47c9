import {
  ClassSerializerInterceptor,
  Controller,
  Get,
  UseInterceptors,
  type NestInterceptor,
} from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import fc from 'fast-check';
import { Exported, ListParams, ListQuery, Paginated, Selectable, Sortable } from 'nestjs-guardia';
import { iterate, paginate } from 'nestjs-guardia/typeorm';
import { useApp } from '../../support/app.js';
import { describeDatabases } from '../../support/databases.js';
import { SECRET } from '../support/entries.js';
import { useDatabase } from './support/database.js';
import { buildSource, fillSchema, generateSchema, PATHS, sourceModel } from './support/generated-items.js';

// For a longer search: TEST_FIELDS_SEEDS=$(seq -s, 1 40) TEST_FIELDS_RUNS=200
const SEEDS = (process.env.TEST_FIELDS_SEEDS ?? '1,4,6,7,8').split(',').map(Number);
const RUNS = Number(process.env.TEST_FIELDS_RUNS ?? 25);
const CONVENTIONS = ['guardia', 'aip', 'offset', 'prefixed'] as const;
const SCHEMAS = SEEDS.map(generateSchema);

class Item {}

/** The model: it deletes each property that is neither selected, nor on the way to one that is. */
function removeOthers(value: any, fields: string[], prefix = ''): void {
  if (Array.isArray(value)) return value.forEach((each) => removeOthers(each, fields, prefix));
  for (const name of value && typeof value === 'object' ? Object.keys(value) : []) {
    const path = prefix + name;
    if (fields.includes(path)) continue;
    if (fields.some((field) => field.startsWith(`${path}.`))) removeOthers(value[name], fields, `${path}.`);
    else delete value[name];
  }
}

/** For children that the query gives no order. */
const sortingChildren = (item: unknown) =>
  JSON.parse(JSON.stringify(item), (_, value) =>
    Array.isArray(value) ? value.sort((a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b))) : value,
  );

describeDatabases('fields, on generated schemas and builders,', (_, create) => {
  const database = useDatabase(create, { entities: SCHEMAS.flatMap(({ entities }) => entities) });
  let route: { source(): any; serializer: string; handlerHides: boolean; readOnlySelected: boolean };

  const options = () => ({ indexAdvice: false, readOnlySelected: route.readOnlySelected });
  const shown = (item: any) =>
    route.handlerHides && item.closed ? Object.assign(item, { settings: {} }) : item;
  const serializerOn = (place: string): NestInterceptor => {
    const serializer = new ClassSerializerInterceptor(new Reflector());
    return {
      intercept: (context, next) =>
        route.serializer === place ? serializer.intercept(context, next) : next.handle(),
    };
  };

  const controllers = CONVENTIONS.map((convention) => {
    @Controller(convention)
    @UseInterceptors(serializerOn('controller'))
    class ItemsController {
      @Get('page')
      @Paginated(Item, { convention, total: 'none' })
      @Sortable(['id'], { temporalOnly: false })
      @Selectable(PATHS)
      @UseInterceptors(serializerOn('method'))
      async list(@ListParams() query: ListQuery) {
        const page = await paginate(route.source(), query, options());
        return { ...page, items: page.items.map(shown) };
      }

      @Get('export')
      @UseInterceptors(serializerOn('method'))
      @Exported(Item, { convention, batchSize: 3 })
      @Sortable(['id'], { temporalOnly: false })
      @Selectable(PATHS)
      async *all(@ListParams() query: ListQuery) {
        for await (const item of iterate(route.source(), query, options())) yield shown(item);
      }
    }
    return ItemsController;
  });
  const app = useApp('express', {
    controllers,
    guardia: { lists: { tokenSecrets: SECRET } },
    configure: (nest) => nest.useGlobalInterceptors(serializerOn('app')),
  });

  async function itemsAt(path: string): Promise<any[]> {
    const response = await fetch(app.url + path);
    const text = await response.text();
    if (!response.ok) throw new Error(`${path}: ${text} ${app.logs.at(-1)}`);
    if (path.includes('/export')) return text.split('\n').flatMap((line) => (line ? [JSON.parse(line)] : []));
    const { data, items } = JSON.parse(text);
    return data ?? items;
  }

  it.each(SCHEMAS)('equal the whole response with the other fields removed: seed $seed', async (schema) => {
    await fillSchema(database.dataSource, schema);
    const requests = fc.record({
      source: sourceModel,
      convention: fc.constantFrom(...CONVENTIONS),
      kind: fc.constantFrom('page', 'page', 'export'),
      serializer: fc.constantFrom('app', 'controller', 'method', 'none'),
      // The option is a promise that no code needs another column, so it is set only where that is true.
      handler: fc.constantFrom('plain', schema.dependent ? 'hides' : 'readOnlySelected'),
      selections: fc.array(fc.shuffledSubarray(PATHS, { minLength: 1, maxLength: 3 }), {
        minLength: 1,
        maxLength: 4,
      }),
    });
    let values = 0;
    await fc.assert(
      fc.asyncProperty(requests, async ({ source, convention, kind, serializer, handler, selections }) => {
        route = {
          source: () => buildSource(database.dataSource, schema, source),
          serializer,
          handlerHides: handler === 'hides',
          readOnlySelected: handler === 'readOnlySelected',
        };
        // With no serializer, Nest ignores @Exclude() in a whole page. An export obeys it, as `fields` does.
        const whole = await itemsAt(`/${convention}/${serializer === 'none' ? 'export' : kind}`);
        const comparable = (item: unknown) => (source.from === 'joins' ? item : sortingChildren(item));
        for (const fields of selections) {
          const expected = JSON.parse(JSON.stringify(whole));
          removeOthers(expected, fields);
          const parameter = convention === 'prefixed' ? '_fields' : 'fields';
          const selected = await itemsAt(`/${convention}/${kind}?${parameter}=${fields}`);
          expect(selected.map(comparable)).toEqual(expected.map(comparable));
          values += expected.flatMap(Object.keys).length;
        }
      }),
      { seed: schema.seed, numRuns: RUNS, unbiased: true },
    );
    expect(values).toBeGreaterThan(RUNS);
  });
});
