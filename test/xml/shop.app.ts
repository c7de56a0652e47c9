import {
  Body,
  ClassSerializerInterceptor,
  Controller,
  Get,
  Header,
  NotFoundException,
  Param,
  Post,
  UseInterceptors,
} from '@nestjs/common';
import { ApiBody, ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { Exclude, Type } from 'class-transformer';
import { IsArray, IsBoolean, IsInt, IsOptional, IsString, Min, ValidateNested } from 'class-validator';
import {
  Enveloped,
  Idempotent,
  ListParams,
  MetadataField,
  Paginated,
  Xml,
  type ListQuery,
  type Metadata,
  type Page,
} from 'nestjs-guardia';
import type { AppSetup } from '../support/app.js';

class Shop {
  @ApiProperty() entity_id!: string;
  @ApiProperty() version!: number;
}

class Product {
  @ApiProperty() entity_id!: string;
  @ApiProperty() entity_type: string = 'PRODUCT';
  @ApiProperty() version: number = 3;
  @ApiProperty() name: string = 'Tea & <cake>';
  @ApiProperty({ type: String }) price = 9007199254740993n;
  @ApiProperty({ type: Date, nullable: true }) discarded_at: Date | null = null;
  @ApiProperty({ type: [String] }) tags = ['hot'];
  @ApiProperty({ type: Shop }) shop = { entity_id: 'north', version: 1 };
  @ApiProperty({ type: Object, additionalProperties: { type: 'string' } }) metadata = {
    id: 'a',
    '1 st': 'b',
  };
  @Exclude() cost = 1;
}

class Receipt {
  @ApiProperty({ type: Shop }) shop!: Shop;
  @ApiProperty({ type: [Product] }) products!: Product[];
}

class Category {
  @ApiProperty() id: number = 7;
  @ApiProperty({ type: () => [Category] }) children: Category[] = [];
}

class LineDto {
  @ApiProperty() @IsInt() @Min(1) quantity!: number;
}

class OrderDto {
  @ApiProperty() @IsString() note!: string;
  @ApiPropertyOptional() @IsOptional() @IsBoolean() gift?: boolean;
  @ApiPropertyOptional({ type: [LineDto] })
  @IsOptional()
  @IsArray()
  @ValidateNested({ each: true })
  @Type(() => LineDto)
  lines?: LineDto[];
  @MetadataField({ patch: true }) metadata?: Metadata;
}

const product = (entity_id: string, more: Partial<Product> = {}) =>
  Object.assign(new Product(), { entity_id }, more);

function pageOf({ total }: ListQuery): Page<Product> {
  const items = [product('p1'), product('p2', { discarded_at: new Date('2026-01-31T08:30:00Z') })];
  return {
    items,
    total: total === 'none' ? null : 5,
    hasNext: true,
    hasPrevious: false,
    start: ['1'],
    end: ['2'],
  };
}

@Controller('shops/:shop/products')
@Xml('product')
@UseInterceptors(ClassSerializerInterceptor)
class ProductsController {
  @Get()
  @Paginated(Product)
  list(@ListParams() query: ListQuery) {
    return pageOf(query);
  }

  @Get('aip')
  @Paginated(Product, { convention: 'aip' })
  aip(@ListParams() query: ListQuery) {
    return pageOf(query);
  }

  @Get('offset')
  @Paginated(Product, { convention: 'offset' })
  offset(@ListParams() query: ListQuery) {
    return pageOf(query);
  }

  @Get('prefixed')
  @Paginated(Product, { convention: 'prefixed' })
  prefixed(@ListParams() query: ListQuery) {
    return pageOf(query);
  }

  @Get('short')
  @Enveloped([Product])
  @Xml('article', { plural: 'stock', shortForm: ['name'], uri: ({ entity_id }) => `/articles/${entity_id}` })
  short() {
    return [product('p 1')];
  }

  @Get('receipt')
  @Enveloped(Receipt)
  @Xml('response')
  receipt() {
    return { shop: { entity_id: 'north', version: 1 }, products: [product('p1')] };
  }

  @Get('mixed')
  @Xml('response')
  mixed() {
    return [product('p1'), { entity_type: 'SHOP', entity_id: 'north' }];
  }

  @Get(':id')
  @Enveloped(Product)
  @Header('Cache-Control', 'private, max-age=60')
  get(@Param('id') id: string) {
    if (id.startsWith('no')) throw new NotFoundException(`No product is called ${id}.`);
    return product('p1');
  }
}

@Controller()
class OtherController {
  private payments = 0;

  @Post('orders')
  @Xml('order')
  order(@Body() body: OrderDto) {
    return body;
  }

  @Post('orders/batch')
  @Xml('order')
  @ApiBody({ type: [OrderDto] })
  batch(@Body() body: OrderDto[]) {
    return body;
  }

  @Post('payments')
  @Idempotent()
  @Xml('payment', { request: 'order' })
  pay(@Body() _body: OrderDto) {
    return { id: ++this.payments };
  }

  @Get('tree/:id')
  @Enveloped(Category)
  @Xml('category')
  category() {
    return { id: 7, children: [{ id: 8, children: [] }] };
  }

  @Post('json-only')
  jsonOnly(@Body() body: OrderDto) {
    return body;
  }
}

export const shopApp: AppSetup = { controllers: [ProductsController, OtherController] };

export const XML = 'application/xml';
export const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';
