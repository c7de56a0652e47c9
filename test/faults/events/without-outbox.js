// Preloaded into the sample to show that the check of events can fail: they then leave from memory after the commit.
// Each is tried until it is acknowledged, and in order within its process, so only a crash or a second instance harms it.
import 'reflect-metadata';
import { setTimeout as sleep } from 'node:timers/promises';
import { Outbox } from 'nestjs-guardia/typeorm';
import { afterCommit } from '#core';
import { destinationsOf } from '../../../dist/apps/ledger/src/events/destinations.js';
import { readSettings } from '../../../dist/apps/ledger/src/settings/settings.js';

const destinations = Object.entries(destinationsOf(readSettings(process.env)));
const lastOfKey = new Map();
// Long enough that each kill finds some events still in memory, however fast the receivers are.
const DELAY_MS = 1000;

async function deliver(destination, event, orderKey) {
  const attempt = { body: JSON.stringify(event), orderKey, signal: AbortSignal.timeout(10_000) };
  await destination
    .deliver(event, attempt)
    .catch(() => sleep(500).then(() => deliver(destination, event, orderKey)));
}

Outbox.prototype.add = (event, { orderKey = event.subject }) =>
  afterCommit(() => {
    for (const [name, destination] of destinations) {
      const before = Promise.all([lastOfKey.get(name + orderKey), sleep(DELAY_MS)]);
      lastOfKey.set(
        name + orderKey,
        before.then(() => deliver(destination, event, orderKey)),
      );
    }
  });
