import type { INestApplication } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule, type OpenAPIObject } from '@nestjs/swagger';
import type { Settings } from '../settings/settings.js';

export function openApiDocument(app: INestApplication, { jwtSecret }: Settings): OpenAPIObject {
  const builder = new DocumentBuilder()
    .setTitle('Ledger API')
    .setDescription('Ledgers and their entries: the sample app of nestjs-guardia.')
    .setVersion('1')
    .setLicense('MIT', 'https://opensource.org/license/mit')
    .addServer('/', 'The server that serves this document')
    .addTag('Ledgers', 'A ledger has a name and a balance.')
    .addTag('Entries', 'An entry moves the balance of its ledger, and never changes.')
    .addTag('Other conventions', 'The same entries, listed in three other styles.')
    .addTag('Health', 'For load balancers.');
  if (jwtSecret) builder.addBearerAuth().addSecurityRequirements('bearer');
  return SwaggerModule.createDocument(app, builder.build());
}
