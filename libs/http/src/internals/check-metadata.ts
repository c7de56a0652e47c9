import {
  Body,
  Controller,
  Header,
  HttpCode,
  Next,
  Param,
  Post,
  Query,
  Redirect,
  Render,
  RequestMethod,
  Res,
  Sse,
  UseFilters,
  UseInterceptors,
  UsePipes,
} from '@nestjs/common';
import {
  ApiConsumes,
  ApiExtraModels,
  ApiOperation,
  ApiProduces,
  ApiQuery,
  ApiResponse,
  PickType,
} from '@nestjs/swagger';
import { changedPackage } from './changed-package.js';
import { declaredHeader, metadataOf, NEST, routeArguments } from './nest-metadata.js';
import { SWAGGER } from './swagger-metadata.js';
import { documentedProperties } from './swagger-properties.js';

const enhancer = { intercept: () => undefined as never, transform: () => undefined, catch: () => undefined };

/** No app has this controller. The checks read back what the public decorators wrote on it. */
@Controller({ host: 'probe' })
class Probe {
  static _OPENAPI_METADATA_FACTORY = (): object => ({ generated: { type: () => String } });

  @Post('probe')
  @HttpCode(202)
  @Header('X-Probe', 'yes')
  @Redirect('/probe')
  @Render('probe')
  @UsePipes(enhancer)
  @UseFilters(enhancer)
  @UseInterceptors(enhancer)
  @ApiOperation({ summary: 'probe' })
  @ApiResponse({ status: 202 })
  @ApiQuery({ name: 'probe' })
  @ApiExtraModels(Object)
  @ApiConsumes('text/plain')
  @ApiProduces('text/plain')
  route(
    @Res({ passthrough: true }) _response: unknown,
    @Next() _next: unknown,
    @Body() _body: unknown,
    @Query('name', enhancer) _query: unknown,
    @Param() _param: unknown,
  ): void {}

  @Sse()
  events(): void {}
}

function firstFailed(checks: Record<string, unknown>): string | undefined {
  return Object.keys(checks).find((name) => !checks[name]);
}

function nestChecks(): Record<string, unknown> {
  const { route, events } = Probe.prototype;
  const args = routeArguments(Probe, 'route');
  const query = args.find(({ kind }) => kind === 'query');
  const lists = (key: string): boolean => metadataOf<unknown[]>(key, route)?.[0] === enhancer;
  return {
    [NEST.path]: metadataOf(NEST.path, route) === 'probe',
    [NEST.host]: metadataOf(NEST.host, Probe) === 'probe',
    [NEST.method]: metadataOf(NEST.method, route) === RequestMethod.POST,
    [NEST.status]: metadataOf(NEST.status, route) === 202,
    [NEST.headers]: declaredHeader(route, 'x-probe') === 'yes',
    [NEST.arguments]:
      new Set(args.flatMap(({ kind }) => kind ?? [])).size === 5 &&
      query?.name === 'name' &&
      query.pipes[0] === enhancer,
    [NEST.passthrough]: Reflect.getMetadata(NEST.passthrough, Probe, 'route'),
    [NEST.redirect]: metadataOf(NEST.redirect, route),
    [NEST.render]: metadataOf(NEST.render, route),
    [NEST.sse]: metadataOf(NEST.sse, events),
    [NEST.pipes]: lists(NEST.pipes),
    [NEST.filters]: lists(NEST.filters),
    [NEST.interceptors]: lists(NEST.interceptors),
  };
}

function swaggerChecks(): Record<string, unknown> {
  const { route } = Probe.prototype;
  // `PickType` turns what the CLI plugin generates into `@ApiProperty()`, so this checks both forms.
  const picked = PickType(Probe, ['generated' as keyof Probe]);
  return {
    [SWAGGER.operation]: metadataOf<{ summary?: string }>(SWAGGER.operation, route)?.summary === 'probe',
    [SWAGGER.responses]: metadataOf<Record<number, object>>(SWAGGER.responses, route)?.[202],
    [SWAGGER.parameters]: metadataOf<{ name?: string }[]>(SWAGGER.parameters, route)?.[0]?.name === 'probe',
    [SWAGGER.extraModels]: metadataOf<unknown[]>(SWAGGER.extraModels, route)?.[0] === Object,
    [SWAGGER.consumes]: metadataOf<string[]>(SWAGGER.consumes, route)?.[0] === 'text/plain',
    [SWAGGER.produces]: metadataOf<string[]>(SWAGGER.produces, route)?.[0] === 'text/plain',
    [SWAGGER.properties]: documentedProperties(picked).has('generated'),
    [SWAGGER.property]: documentedProperties(picked).get('generated')?.type !== undefined,
  };
}

/** Fails if Nest or Swagger no longer keeps its metadata under the keys, and in the forms, that the library reads. */
export function checkMetadataKeys(): void {
  const nestKey = firstFailed(nestChecks());
  if (nestKey) throw changedPackage('@nestjs/common', `the metadata "${nestKey}"`);
  const swaggerKey = firstFailed(swaggerChecks());
  if (swaggerKey) throw changedPackage('@nestjs/swagger', `the metadata "${swaggerKey}"`);
}
