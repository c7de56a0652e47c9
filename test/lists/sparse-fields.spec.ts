import { Controller, Get, type Type } from '@nestjs/common';
import { ApiExtraModels, ApiProperty, getSchemaPath, SwaggerModule } from '@nestjs/swagger';
import Ajv from 'ajv';
import { Exported, ListParams, ListQuery, Paginated, Selectable, Xml } from 'nestjs-guardia';
import { useApp, withApp } from '../support/app.js';
import { expectXmlDescribed } from '../support/xml-schema.js';
import { SECRET } from './support/entries.js';

const CONVENTIONS = ['guardia', 'aip', 'offset', 'prefixed'] as const;
const guardia = { lists: { tokenSecrets: SECRET } };
const pageOf = (items: unknown[]) => ({
  items,
  total: items.length,
  hasNext: false,
  hasPrevious: false,
  start: ['1'],
  end: ['1'],
});

function listOf(type: Type, fields: string[], items: unknown[], options: object = {}, path = 'shops') {
  @Controller(path)
  class ShopsController {
    @Get()
    @Xml('shop', { uri: ({ id }, name) => `/${name}s/${String(id)}` })
    @Paginated(type, options)
    @Selectable(fields)
    list(@ListParams() _query: ListQuery) {
      return pageOf(items);
    }

    @Get('export')
    @Exported(type, options)
    @Selectable(fields)
    all(@ListParams() _query: ListQuery) {
      return items;
    }

    @Get('whole')
    @Paginated(type)
    whole(@ListParams() _query: ListQuery) {
      return pageOf(items);
    }
  }
  return Object.defineProperty(ShopsController, 'name', { value: path });
}

describe('the name of a selected field', () => {
  const items = [
    {
      unit_price: 1,
      unitPrice: 2,
      title: 'own',
      name: 'other',
      mainOwner: { firstName: 'Ana', age: 9 },
      owner: 5,
    },
    { unitPrice: 3, name: 'renamed', mainOwner: null, owner: [6, { id: 7, age: 9 }] },
    { low_mark: 1, lowMark: 2 },
    { lowMark: 3 },
  ];
  const fields = ['unit_price', 'title', 'main_owner.first_name', 'owner.id', 'low_mark', 'lowMark'];
  const app = useApp('express', {
    controllers: [listOf(class Item {}, fields, items, { names: { title: 'name' } })],
    guardia,
  });

  it.each([
    [
      'finds its camelCase only where it is not itself there',
      'unit_price',
      [{ unit_price: 1 }, { unitPrice: 3 }, {}, {}],
    ],
    [
      'finds the field of `names` before its new name',
      'name',
      [{ title: 'own' }, { name: 'renamed' }, {}, {}],
    ],
    ['never finds another selectable field', 'low_mark', [{}, {}, { low_mark: 1 }, {}]],
    [
      'keeps a null on its way',
      'main_owner.first_name',
      [{ mainOwner: { firstName: 'Ana' } }, { mainOwner: null }, {}, {}],
    ],
    [
      'keeps a relation that is shown as its id',
      'owner.id',
      [{ owner: 5 }, { owner: [6, { id: 7 }] }, {}, {}],
    ],
  ])('%s', async (_title, name, expected) => {
    expect((await app.http.get(`/shops?fields=${name}`)).body.data).toEqual(expected);
  });
});

class Owner {
  @ApiProperty() id!: number;
  @ApiProperty() name!: string;
  @ApiProperty({ type: () => Owner, required: false }) boss?: Owner;
}

class Shop {
  @ApiProperty() id!: number;
  @ApiProperty() version!: number;
  @ApiProperty() discarded_at!: string;
  @ApiProperty() name!: string;
  @ApiProperty({ type: Owner, nullable: true, description: 'Who runs it.' }) owner!: Owner | null;
  @ApiProperty({ type: [Owner] }) clerks!: Owner[];
  @ApiProperty({ type: Owner }) landlord!: Owner;
}

const ana = { id: 5, name: 'Ana' };
const shop = {
  id: 1,
  version: 3,
  discarded_at: '2026',
  name: 'North',
  owner: ana,
  clerks: [ana],
  landlord: ana,
};
const FIELDS = ['id', 'name', 'owner.name', 'owner.boss.name', 'clerks.name', 'landlord'];

function validator(document: any, path: string, mediaType = 'application/json') {
  const { schema } = document.paths[path].get.responses[200].content[mediaType];
  return new Ajv({ strict: false }).compile({ ...schema, components: document.components });
}

describe('a response with selected fields', () => {
  const shops = [shop, { ...shop, owner: { ...ana, boss: ana } }];
  const app = useApp('express', {
    controllers: CONVENTIONS.map((convention) => listOf(Shop, FIELDS, shops, { convention }, convention)),
    guardia,
  });

  it.each(CONVENTIONS)('is valid against the document in %s, and in its export', async (convention) => {
    const document = app.openApi();
    const isPage = validator(document, `/${convention}`);
    const isLine = validator(document, `/${convention}/export`, 'application/x-ndjson');
    for (const fields of ['', ...FIELDS]) {
      const query = `?${convention === 'prefixed' ? '_' : ''}fields=${fields}`;
      const { body } = await app.http.get(`/${convention}${query}`).expect(200);
      const lines = (await (await fetch(`${app.url}/${convention}/export${query}`)).text()).split('\n');
      expect([fields, isPage(body), isLine(JSON.parse(lines[1]!))]).toEqual([fields, true, true]);
    }
  });

  it('still has types, and whole objects where no field reaches inside', () => {
    const isLine = validator(app.openApi(), '/guardia/export', 'application/x-ndjson');
    const wrong = [{ id: 'one' }, { owner: { name: 5 } }, { clerks: [{ name: 5 }] }, { landlord: { id: 5 } }];
    expect(wrong.filter((line) => isLine(line))).toEqual([]);
    expect(isLine({ owner: null })).toBe(true);
  });

  it('leaves the class, and a route without fields, as they were', () => {
    const { components, paths } = app.openApi();
    const itemAt = (path: string) =>
      paths[path].get.responses[200].content['application/json'].schema.properties.data.items;
    expect(itemAt('/guardia').title).toBe('PartialShop');
    expect(itemAt('/guardia/whole')).toEqual({ $ref: getSchemaPath(Shop) });
    expect(components.schemas.Shop.required).toEqual(Object.keys(shop));
    expect(components.schemas.Owner.required).toEqual(['id', 'name']);
  });

  it("has the whole resource's attributes in XML, as its schema says", async () => {
    const { text } = await app.http
      .get('/offset?fields=name,owner.name,clerks.name')
      .accept('application/xml');
    expect(text).toContain(
      '<shop id="1" uri="/shops/1" etag="3" full_render="false" deleted="true"><name>North</name>' +
        '<owner id="5" uri="/owners/5" full_render="false"><name>Ana</name></owner>' +
        '<clerks><clerk id="5" uri="/clerks/5" full_render="false"><name>Ana</name></clerk></clerks></shop>',
    );
    await expectXmlDescribed(
      text,
      app.openApi().paths['/offset'].get.responses[200].content['application/xml'].schema,
    );
  });
});

describe('the schema of a selectable item', () => {
  const lineValidator = (document: any) => validator(document, '/shops/export', 'application/x-ndjson');

  it('lets a part of an alternative, of a map or of an inline object pass', async () => {
    @ApiExtraModels(Owner, Shop)
    class Payment {
      @ApiProperty({ oneOf: [Owner, Shop].map((type) => ({ $ref: getSchemaPath(type) })) }) payer!: object;
      @ApiProperty({ type: 'object', additionalProperties: { $ref: getSchemaPath(Owner) }, minProperties: 2 })
      roles!: object;
      @ApiProperty({
        type: 'object',
        properties: { a: { type: 'number' }, b: { type: 'number' } },
        required: ['a', 'b'],
      })
      sum!: object;
    }
    const controllers = [listOf(Payment, ['payer.name', 'roles.chief.name', 'sum.a'], [])];
    await withApp('express', { controllers, guardia }, async (app) => {
      const isLine = lineValidator(app.openApi());
      expect(isLine({ payer: { name: 'Ana' }, roles: { chief: { name: 'Ana' } }, sum: { a: 1 } })).toBe(true);
      expect(isLine({ payer: { name: 5 } })).toBe(false);
    });
  });

  it("has what Swagger's plugin loads after the app was made", async () => {
    class Late {}
    await withApp('express', { controllers: [listOf(Late, ['id'], [])], guardia }, async (app) => {
      const id = { required: true, type: () => Number };
      const models = [[Promise.resolve({ Late }), { Late: { id } }]];
      await SwaggerModule.loadPluginMetadata(async () => ({ '@nestjs/swagger': { models } }));
      const isLine = lineValidator(app.openApi());
      expect([isLine({}), isLine({ id: 'one' })]).toEqual([true, false]);
    });
  });

  it('does not keep an app from starting if Swagger cannot describe the class', async () => {
    class Circular {}
    ApiProperty()(Circular.prototype, 'parent');
    @Controller()
    class CircularController {
      @Get()
      @Paginated(Circular)
      @Selectable(['id'])
      list(@ListParams() _query: ListQuery) {
        return pageOf([shop]);
      }
    }
    await withApp('express', { controllers: [CircularController], guardia }, async (app) => {
      expect((await app.http.get('/?fields=id')).body.data).toEqual([{ id: 1 }]);
      expect(() => app.openApi()).toThrow('circular');
    });
  });
});
