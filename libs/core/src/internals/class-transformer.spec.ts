import { Exclude, Expose, Transform, Type } from 'class-transformer';
import { nestedTypeOf, requestKeyOf, visibilityOf } from './class-transformer.js';

const refuse = () => {
  throw new Error('A @Transform must not run.');
};

class Base {
  @Exclude() password = 'a';
}

class Card extends Base {}

class User extends Base {
  @Exclude({ toPlainOnly: true }) salt = 'b';
  @Exclude({ toClassOnly: true }) role = 'c';
  @Expose({ name: 'full_name', groups: ['admin'] }) @Transform(refuse) name = 'd';
  @Type(() => Base, { discriminator: { property: 'kind', subTypes: [{ name: 'card', value: Card }] } })
  payment = new Base();
  @Expose({ name: 'born_on' }) @Type(() => Date) born = new Date(0);
}

@Exclude()
class Closed {
  @Expose() id = 1;
  secret = 2;
}

const shown = (instance: object) => [...Object.keys(instance), 'added'].filter(visibilityOf(instance)!);

describe("what class-transformer's decorators declare", () => {
  it('hides excluded properties, inherited ones too', () => {
    expect(shown(new User())).toEqual(['role', 'name', 'payment', 'born', 'added']);
  });

  it('shows only the exposed properties of an excluded class', () => {
    expect(shown(new Closed())).toEqual(['id']);
  });

  it('hides nothing of other objects', () => {
    expect([{ a: 1 }, Object.create(null), new Date()].map(visibilityOf)).toEqual([null, null, null]);
  });

  it('finds the key of a property in a request', () => {
    const keys = ['name', 'born', 'role'].map((property) => requestKeyOf(User, property));
    expect(keys).toEqual(['full_name', 'born_on', 'role']);
  });

  it('finds a nested type, and the subtype that a discriminator picks', () => {
    expect(nestedTypeOf(User, 'payment')).toEqual({ type: Base, discriminator: 'kind' });
    expect(nestedTypeOf(User, 'payment', { kind: 'card' }).type).toBe(Card);
    expect([nestedTypeOf(User, 'born').type, nestedTypeOf(User, 'name').type]).toEqual([Date, undefined]);
  });

  it('fails, and does not show a hidden field, if class-transformer works in another way', async () => {
    await jest.isolateModulesAsync(async () => {
      jest.doMock('class-transformer', () => ({
        ...jest.requireActual('class-transformer'),
        instanceToPlain: () => ({}),
      }));
      const changed = await import('./class-transformer.js');
      expect(() => changed.visibilityOf(new User())).toThrow(/class-transformer.*@Exclude/);
    });
  });
});
