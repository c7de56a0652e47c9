// The sample app, with its events or without. Its log is off, so delivering to the log does no work.
import 'reflect-metadata';
import { EventPublisher } from 'nestjs-guardia';
import { createApp } from '../../../apps/ledger/src/server/create-app.js';
import { readSettings } from '../../../apps/ledger/src/settings/settings.js';
import { serve } from '../support/server-process.js';

const [url, mode] = process.argv.slice(2);
if (mode === 'no events') EventPublisher.prototype.publish = () => undefined as never;

await serve(await createApp(readSettings({ DATABASE_URL: url }), { logger: ['error'] }));
