import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { Ledger } from './ledger.entity.js';
import { LedgersController } from './ledgers.controller.js';
import { LedgersRepository } from './ledgers.repository.js';
import { LedgersService } from './ledgers.service.js';

@Module({
  imports: [TypeOrmModule.forFeature([Ledger])],
  controllers: [LedgersController],
  providers: [LedgersRepository, LedgersService],
  exports: [LedgersRepository],
})
export class LedgersModule {}
