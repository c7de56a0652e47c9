import type { INestApplication } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule, type OpenAPIObject } from '@nestjs/swagger';
import type { Settings } from '../settings/settings.js';

export function openApiDocument(app: INestApplication, { jwtSecret }: Settings): OpenAPIObject {
  const builder = new DocumentBuilder()
    .setTitle('Ledger API')
    .setDescription('Ledgers and their entries: the sample app of nestjs-guardia.')
    .setVersion('1')
    .addTag('Ledgers')
    .addTag('Entries')
    .addTag('Other conventions')
    .addTag('Health');
  if (jwtSecret) builder.addBearerAuth().addSecurityRequirements('bearer');
  return SwaggerModule.createDocument(app, builder.build());
}
