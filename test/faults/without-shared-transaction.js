// Preloaded into the sample to show that the fault check can fail: its entries then commit before their records do.
import 'reflect-metadata';
import { Idempotent } from 'nestjs-guardia';
import { EntriesController } from '../../dist/apps/ledger/src/entries/entries.controller.js';

const { prototype } = EntriesController;
const decorate = Idempotent({ transactional: false, leaseSeconds: 2 });
decorate(prototype, 'post', Object.getOwnPropertyDescriptor(prototype, 'post'));
