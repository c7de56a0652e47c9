// npm run openapi [-- <file>]: writes the sample's OpenAPI document, by default to openapi.json. It needs no database.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { ensureBuilt } from './support/fresh-build.js';
import { importSample, main } from './support/project.js';

await main(async () => {
  await ensureBuilt();
  const { Test } = await import('@nestjs/testing');
  const { DataSource } = await import('typeorm');
  const { AppModule } = await importSample('app.module.js');
  const { databaseOptions } = await importSample('database/database.options.js');
  const { openApiDocument } = await importSample('server/openapi-document.js');
  const { readSettings } = await importSample('settings/settings.js');

  // The document is production's, with bearer tokens. The app is never started, so these values are never used.
  const unused = 'unused'.repeat(6);
  const settings = readSettings({
    DATABASE_URL: 'postgres://unused',
    JWT_SECRET: unused,
    GUARDIA_TOKEN_SECRETS: unused,
  });
  const module = await Test.createTestingModule({ imports: [AppModule.of(settings)] })
    .overrideProvider(DataSource)
    .useValue(new DataSource(databaseOptions(settings.databaseUrl)))
    .compile();
  const document = openApiDocument(module.createNestApplication(), settings);

  const file = resolve(process.env.INIT_CWD ?? '.', process.argv[2] ?? 'openapi.json');
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, `${JSON.stringify(document, null, 2)}\n`);
  console.log(`Wrote ${file}`);
});
