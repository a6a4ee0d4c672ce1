import { Customer } from './customer.js';
import { Order } from './order.js';
import { Product } from './product.js';

export { Customer, type CustomerDto, type CustomerEntity } from './customer.js';
export { Order, type OrderDto, type OrderEntity, orderStatuses } from './order.js';
export { Product, type ProductDto, type ProductEntity } from './product.js';
export { orderTotals } from './totals.js';

/** The order domain, for `openCache`. Each name is also the model's path under `/api`. */
export const models = { orders: Order, customers: Customer, products: Product };
