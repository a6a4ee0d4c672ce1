export { fastApi } from '../rest/dialects/fast-api.js';
export * from '../rest/dialects/index.js';
export { jsonApi } from '../rest/dialects/json-api.js';
export { odata } from '../rest/dialects/odata.js';
export { shopify } from '../rest/dialects/shopify.js';
export { springDataRest } from '../rest/dialects/spring-data-rest.js';
export { strapi } from '../rest/dialects/strapi.js';
export { wooCommerce } from '../rest/dialects/woo-commerce.js';
export { wordPress } from '../rest/dialects/word-press.js';
