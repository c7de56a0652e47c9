import { Controller, Get, Header, Module, Post, Version, VersioningType } from '@nestjs/common';
import { RouterModule } from '@nestjs/core';
import { SwaggerModule, DocumentBuilder } from '@nestjs/swagger';
import { SelfLink } from 'nestjs-guardia';
import { ADAPTERS, useApp, withApp } from '../support/app.js';
import { expectError, UUID_V7 } from '../support/expect-error.js';
import {
  expectReplay,
  ids,
  links,
  PaymentRoutes,
  underOneKey,
  withSecret,
  work,
} from './support/payments.js';

@Controller({ path: 'payments', version: '1' })
class FirstController extends PaymentRoutes {
  @Post('drafts')
  @SelfLink()
  draft() {
    return { entity_id: 'one', entity_type: 'DRAFT' };
  }

  @Get('version')
  @Version(['1', '2'])
  @Header('Cache-Control', 'public, max-age=60')
  cached() {
    return {};
  }
}

@Controller({ path: 'payments', version: '2' })
class SecondController extends PaymentRoutes {}

@Controller()
class StatusController {
  @Get('status')
  status() {
    return { up: true };
  }
}

@Module({ controllers: [FirstController] })
class AdminModule {}

const versioned = { controllers: [FirstController, SecondController], guardia: withSecret };
const expectForeignToken = (response: any) =>
  expectError(response, 'ERR400_INVALID_PARAMETER', 'PAGE_TOKEN_INVALID');

describe.each(ADAPTERS)('on %s', (adapter) => {
  describe('a global prefix with URI versioning', () => {
    const app = useApp(adapter, {
      ...versioned,
      controllers: [...versioned.controllers, StatusController],
      configure: (nest) => {
        nest.setGlobalPrefix('api', { exclude: ['status'] });
        nest.enableVersioning({ type: VersioningType.URI });
        SwaggerModule.setup('docs', nest, () =>
          SwaggerModule.createDocument(nest, new DocumentBuilder().build()),
        );
      },
    });

    it.each(['/', '/payments', '/apiary', '/api', '/api/nowhere', '/api/v3/payments'])(
      'answers %s with the standard 404',
      async (path) => {
        expect(
          expectError(await app.http.get(path), 'ERR404_NOT_FOUND', 'ROUTE_NOT_FOUND').message,
        ).toContain(path);
      },
    );

    it('answers malformed JSON outside the prefix in the standard form', async () => {
      const response = await app.http.post('/nowhere').type('json').send('{');
      expect(response.body.errors).toHaveLength(1);
      expect(response.headers['x-grd-trace-id']).toMatch(UUID_V7);
    });

    it('serves an excluded route and Swagger', async () => {
      expect((await app.http.get('/status')).body).toEqual({ data: { up: true } });
      const { body } = await app.http.get('/docs-json');
      expect(body.paths['/api/v2/payments'].get.parameters).toContainEqual(
        expect.objectContaining({ name: 'page_token' }),
      );
    });

    it('puts prefix and version in Link and Location', async () => {
      const next = links(await app.http.get('/api/v2/payments')).next!;
      expect(next).toMatch(/^\/api\/v2\/payments\?/);
      expect(ids(await app.http.get(next))).toEqual([3, 4]);
      await app.http.post('/api/v1/payments/drafts').expect('Location', '/api/v1/payments/drafts/one');
    });

    it('keeps the tokens and keys of two versions apart', async () => {
      const next = links(await app.http.get('/api/v1/payments')).next!;
      expectForeignToken(await app.http.get(next.replace('/v1/', '/v2/')));
      const send = underOneKey(app, '/api/v1/payments');
      const first = await send({ amount: 5 });
      expectReplay(await send({ amount: 5 }), first);
      expect((await send({ amount: 5 }, {}, '/api/v2/payments')).body.data.id).toBe(2);
    });
  });

  it("puts RouterModule's path in Link", () => {
    const imports = [AdminModule, RouterModule.register([{ path: 'admin', module: AdminModule }])];
    return withApp(adapter, { imports, guardia: withSecret }, async ({ http }) => {
      expect(ids(await http.get(links(await http.get('/admin/payments')).next!))).toEqual([3, 4]);
    });
  });

  describe.each([
    [
      'header',
      { type: VersioningType.HEADER, header: 'X-Version' },
      (v: number) => ({ 'X-Version': `${v}` }),
      'x-version',
    ],
    [
      'media type',
      { type: VersioningType.MEDIA_TYPE, key: 'v=' },
      (v: number) => ({ Accept: `application/json;v=${v}` }),
      'accept',
    ],
  ])('%s versioning', (_kind, versioning, version, varies) => {
    const app = useApp(adapter, { ...versioned, configure: (nest) => nest.enableVersioning(versioning) });

    it('pages, and has a standard 404 for an unknown version', async () => {
      const first = await app.http.get('/payments').set(version(2));
      expect(ids(await app.http.get(links(first).next!).set(version(2)))).toEqual([3, 4]);
      expectError(await app.http.get('/payments').set(version(3)), 'ERR404_NOT_FOUND', 'ROUTE_NOT_FOUND');
    });

    it('writes once for one path and key, whichever version is asked for', async () => {
      const send = underOneKey(app, '/payments');
      await send({ amount: 5 }, version(1));
      await send({ amount: 5 }, version(2));
      expect(work.payments).toBe(1);
    });

    it("keeps a cache from giving one version's response to another", async () => {
      const { headers } = await app.http.get('/payments/version').set(version(1)).expect(200);
      expect(headers.vary!.toLowerCase().split(', ')).toContain(varies);
    });
  });
});
