import { Module, type DynamicModule } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import { GuardiaModule } from 'nestjs-guardia';
import { OutboxModule, TypeOrmStore } from 'nestjs-guardia/typeorm';
import { DataSource } from 'typeorm';
import { AuthGuard } from './auth/auth.guard.js';
import { databaseOptions } from './database/database.options.js';
import { EntriesModule } from './entries/entries.module.js';
import { destinationsOf } from './events/destinations.js';
import { HealthController } from './health/health.controller.js';
import { LedgersModule } from './ledgers/ledgers.module.js';
import { RateLimitGuard } from './rate-limit/rate-limit.guard.js';
import { RateLimiter } from './rate-limit/rate-limiter.js';
import { Settings } from './settings/settings.js';
import { SettingsModule } from './settings/settings.module.js';

@Module({
  imports: [
    TypeOrmModule.forRootAsync({
      inject: [Settings],
      useFactory: ({ databaseUrl }: Settings) => databaseOptions(databaseUrl),
    }),
    GuardiaModule.forRootAsync({
      inject: [Settings, DataSource],
      useFactory: ({ tokenSecrets, jwtSecret }: Settings, dataSource: DataSource) => ({
        store: new TypeOrmStore(dataSource),
        lists: { tokenSecrets },
        debug: { mode: jwtSecret ? 'restricted' : 'open' },
      }),
    }),
    OutboxModule.forRootAsync({
      inject: [Settings, DataSource],
      useFactory: (settings: Settings, dataSource: DataSource) => ({
        dataSource,
        destinations: destinationsOf(settings),
      }),
    }),
    LedgersModule,
    EntriesModule,
  ],
  controllers: [HealthController],
  providers: [
    RateLimiter,
    { provide: APP_GUARD, useClass: AuthGuard },
    { provide: APP_GUARD, useClass: RateLimitGuard },
  ],
})
export class AppModule {
  static of(settings: Settings): DynamicModule {
    return { module: AppModule, imports: [SettingsModule.of(settings)] };
  }
}
