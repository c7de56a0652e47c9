import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { Ledger } from './ledger.entity.js';
import { LedgersController } from './ledgers.controller.js';
import { LedgersRepository } from './ledgers.repository.js';

@Module({
  imports: [TypeOrmModule.forFeature([Ledger])],
  controllers: [LedgersController],
  providers: [LedgersRepository],
  exports: [LedgersRepository],
})
export class LedgersModule {}
