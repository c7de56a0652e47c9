import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Controller } from '@nestjs/common';
import { ConfigModule, ConfigService, registerAs } from '@nestjs/config';
import { GuardiaModule, type GuardiaOptions } from 'nestjs-guardia';
import { ADAPTERS, withApp, withEnv, type AppSetup } from '../support/app.js';
import { ids, links, PaymentRoutes, withSecret } from './support/payments.js';

const ORIGIN = 'https://api.example.com';
const [OLD_SECRET, NEW_SECRET] = ['o'.repeat(32), 'n'.repeat(32)];

@Controller('payments')
class PaymentsController extends PaymentRoutes {}

const importing = (...imports: any[]): AppSetup => ({
  imports,
  controllers: [PaymentsController],
  guardia: false,
});

const fromConfig = (useFactory: (config: ConfigService) => GuardiaOptions | Promise<GuardiaOptions>) =>
  GuardiaModule.forRootAsync({ imports: [ConfigModule], inject: [ConfigService], useFactory });

describe.each(ADAPTERS)('@nestjs/config on %s', (adapter) => {
  let folder: string;
  beforeAll(() => void (folder = mkdtempSync(join(tmpdir(), 'guardia-config-'))));
  afterAll(() => rmSync(folder, { recursive: true }));

  it('feeds an asynchronous factory', () => {
    const setup = importing(
      ConfigModule.forRoot({ ignoreEnvFile: true, load: [() => ({ origin: ORIGIN })] }),
      fromConfig(async (config) => ({ ...withSecret, publicOrigin: config.get('origin') })),
    );
    return withApp(adapter, setup, async ({ http }) => {
      expect(links(await http.get('/payments')).next).toContain(`${ORIGIN}/payments?`);
    });
  });

  it("takes a namespace's asProvider()", () => {
    const namespace = registerAs('guardia', () => ({ ...withSecret, publicOrigin: ORIGIN }));
    return withApp(
      adapter,
      importing(GuardiaModule.forRootAsync(namespace.asProvider())),
      async ({ http }) => {
        expect(links(await http.get('/payments')).next).toContain(`${ORIGIN}/payments?`);
      },
    );
  });

  it('finds the token secrets in a .env saved on Windows, whichever module comes first', async () => {
    const issuer = importing(GuardiaModule.forRoot({ lists: { tokenSecrets: OLD_SECRET } }));
    const next = await withApp(adapter, issuer, async ({ http }) => links(await http.get('/payments')).next!);
    const envFilePath = join(folder, '.env');
    writeFileSync(envFilePath, `\uFEFFGUARDIA_TOKEN_SECRETS=${NEW_SECRET}, ${OLD_SECRET}\r\n`);
    await withEnv({ GUARDIA_TOKEN_SECRETS: undefined }, () =>
      withApp(
        adapter,
        importing(GuardiaModule.forRoot(), ConfigModule.forRoot({ envFilePath })),
        async (app) => expect(ids(await app.http.get(next))).toEqual([3, 4]),
      ),
    );
  });

  // ConfigService gives the environment's text, whatever type the caller names.
  it.each<[string, string, (value: any) => GuardiaOptions]>([
    ['allowMemoryStore', 'false', (value) => ({ allowMemoryStore: value })],
    ['trustTraceId', 'true', (value) => ({ trustTraceId: value })],
    ['optIn', 'false', (value) => ({ optIn: value })],
    ['validation', 'false', (value) => ({ validation: value })],
    ['lists.link', 'false', (value) => ({ lists: { link: value } })],
    ['limits.bodyBytes', '2048', (value) => ({ limits: { bodyBytes: value } })],
  ])('refuses text for %s, and says that it is text', (option, text, optionsOf) =>
    withEnv({ SETTING: text }, async () => {
      const setup = importing(fromConfig((config) => optionsOf(config.get('SETTING'))));
      await expect(withApp(adapter, setup, async () => undefined)).rejects.toThrow(
        `the option ${option} is the text "${text}"`,
      );
    }),
  );

  it('refuses one text for the list idempotency.secrets, without showing it', () =>
    withEnv({ SETTING: NEW_SECRET }, async () => {
      const setup = importing(fromConfig((config) => ({ idempotency: { secrets: config.get('SETTING') } })));
      const failure = await withApp(adapter, setup, async () => 'started').catch(String);
      expect(failure).toMatch(/idempotency\.secrets .*array/);
      expect(failure).not.toContain(NEW_SECRET);
    }));
});
