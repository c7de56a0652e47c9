import { Body, Controller, Get, Put } from '@nestjs/common';
import { ApiProperty } from '@nestjs/swagger';
import { Type } from 'class-transformer';
import { IsBoolean, IsInt, IsOptional, IsString, ValidateNested } from 'class-validator';
import { Enveloped, Xml } from 'nestjs-guardia';
import { z } from 'zod';
import { ADAPTERS, useApp, withApp, type TestApp } from '../support/app.js';
import { XML } from './shop.app.js';

class Line {
  @ApiProperty() quantity: number = 2;
  @ApiProperty() total: string = '10';
}

class Article {
  entity_id = 'a1';
  id = 7;
  version = 3;
  discarded_at = new Date(0);
  metadata = { id: '1' };
  name = 'Pen';
  uri = 'https://example.com/pen';
  note = null;
  shop = { entity_id: 'north', version: 1, discarded_at: new Date(0) };
  @ApiProperty() stock: number = 5;
  @ApiProperty({ type: [Line] }) lines = [new Line()];
}

class ShopReference {
  @IsString() entity_id: string;
}

class LineDto {
  @IsInt() quantity: number;
}

class ArticleDto {
  @IsString() name: string;
  @IsString() uri: string;
  @IsOptional() @IsString() note?: string;
  @IsOptional() @IsBoolean() deleted?: boolean;
  @ValidateNested() @Type(() => ShopReference) shop: ShopReference;
  @ValidateNested({ each: true }) @Type(() => LineDto) lines: LineDto[];
}

const articleSchema = z.strictObject({
  name: z.string(),
  uri: z.string(),
  note: z.string().nullable(),
  shop: z.strictObject({ entity_id: z.string() }),
  lines: z.array(z.strictObject({ quantity: z.int() })),
});

@Controller('articles')
@Xml('article', { plural: 'stock' })
class ArticlesController {
  @Put('dto') dto(@Body() body: ArticleDto) {
    return body;
  }
  @Put('schema') schema(@Body({ schema: articleSchema }) body: unknown) {
    return body;
  }
  @Put('untyped') untyped(@Body() body: unknown) {
    return body;
  }
  @Put() all(@Body({ schema: z.array(articleSchema) }) body: unknown) {
    return body;
  }
  @Get() list() {
    return [new Article()];
  }
  @Get(':id') @Enveloped(Article) one() {
    return new Article();
  }
}

const controllers = [ArticlesController];
const { name, uri, note } = new Article();
const writable = { name, uri, note, shop: { entity_id: 'north' }, lines: [{ quantity: 2 }] };

const get = async ({ http }: TestApp, url = '/articles/a1') => (await http.get(url).accept(XML)).text;
const put = ({ http }: TestApp, url: string, xml: string) => http.put(url).type(XML).send(xml);

it('describes an XML body by its schema in OpenAPI', () =>
  withApp('express', { controllers }, async (app) => {
    const bodyOf = (path: string) => app.openApi().paths[path].put.requestBody.content[XML].schema;
    expect(bodyOf('/articles/schema')).toMatchObject({ properties: { name: { type: 'string' } } });
    expect(bodyOf('/articles')).toMatchObject({
      type: 'array',
      items: { properties: { name: { type: 'string' } } },
    });
  }));

describe.each(ADAPTERS)('an XML response that is sent back on %s', (adapter) => {
  const api = useApp(adapter, { controllers });

  it.each(['dto', 'schema'])('gives a %s the fields that it declares', async (route) => {
    expect((await put(api, `/articles/${route}`, await get(api))).body).toEqual({ data: writable });
  });

  it('carries the changes made to it', async () => {
    const changed = (await get(api)).replace('Pen', 'Pencil').replace('>2<', '>4<');
    const { body } = await put(api, '/articles/dto', changed);
    expect(body.data).toMatchObject({ name: 'Pencil', lines: [{ quantity: 4 }] });
  });

  it('may be a list', async () => {
    expect((await put(api, '/articles', await get(api, '/articles'))).body).toEqual({ data: [writable] });
  });

  it('may have a debug block', async () => {
    const { text } = await api.http.get('/articles/a1').accept(XML).set('X-Grd-Debug', 'true');
    expect(text).toContain('<debug>');
    expect((await put(api, '/articles/dto', text)).body).toEqual({ data: writable });
  });

  it('gives a handler with no DTO every field, and none of the attributes', async () => {
    const { body } = await put(api, '/articles/untyped', await get(api));
    expect(Object.keys(body.data)).toEqual(Object.keys(new Article()));
    expect(body.data).toMatchObject({ id: '7', uri, metadata: { id: '1' } });
  });

  it('is refused with a field that no response has', async () => {
    const { body } = await put(api, '/articles/dto', (await get(api)).replace('<name>', '<nmae/><name>'));
    expect(body.errors).toMatchObject([{ field: 'nmae' }]);
  });

  it('is the only kind of document that may have read-only fields', async () => {
    const { body } = await put(
      api,
      '/articles/dto',
      '<article><stock>9</stock><version>4</version></article>',
    );
    expect(body.errors.map(({ field }) => field)).toEqual(expect.arrayContaining(['stock', 'version']));
  });

  it('keeps its read-only fields in an app that keeps unknown ones', () =>
    withApp(adapter, { controllers, guardia: { validation: { unknownProperties: 'keep' } } }, async (app) => {
      const { body } = await put(app, '/articles/dto', await get(app));
      expect(body.data).toMatchObject({ name, version: '3', stock: '5' });
    }));
});
