export { Xml, type XmlOptions } from './xml.decorator.js';
