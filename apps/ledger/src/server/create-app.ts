import type { Server } from 'node:http';
import type { INestApplication, NestApplicationOptions } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { NodeAdapter } from '@nestjs/platform-node';
import { SwaggerModule } from '@nestjs/swagger';
import { AppModule } from '../app.module.js';
import { migrate } from '../database/migrate.js';
import type { Settings } from '../settings/settings.js';
import { openApiDocument } from './openapi-document.js';

const ADAPTERS = { express: ExpressAdapter, fastify: FastifyAdapter, node: NodeAdapter };

/** Migrates the database and puts the app together. It does not listen yet. */
export async function createApp(
  settings: Settings,
  options: NestApplicationOptions = {},
): Promise<INestApplication<Server>> {
  await migrate(settings.databaseUrl);
  const adapter = new ADAPTERS[settings.adapter]();
  if (adapter instanceof ExpressAdapter) adapter.disable('x-powered-by').disable('etag');
  const app = await NestFactory.create(AppModule.of(settings), adapter, { abortOnError: false, ...options });
  SwaggerModule.setup('docs', app, () => openApiDocument(app, settings), {
    customSiteTitle: 'Ledger API',
    // The default sends the document's address to an online validator.
    swaggerOptions: { validatorUrl: null },
  });
  return app;
}
