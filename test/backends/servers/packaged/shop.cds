namespace shop;

aspect Record {
  updatedAt : Timestamp @cds.on.insert: $now @cds.on.update: $now @odata.etag;
}

entity Customers : Record {
  key id      : Integer;
      name    : String;
      city    : String;
      country : String;
}

entity Orders : Record {
  key id         : Integer;
      customerId : Integer;
      status     : String;
      orderedAt  : Timestamp;
      notes      : String;
      shipping   : Composition of one Addresses on shipping.orderId = id;
      items      : Composition of many Lines on items.orderId = id;
}

entity Addresses {
  key orderId    : Integer;
      name       : String;
      street     : String;
      city       : String;
      postalCode : String;
      country    : String;
}

entity Lines {
  key orderId   : Integer;
  key productId : Integer;
      quantity  : Integer @assert.range: [1, 10000];
      unitPrice : String;
}

entity Tags {
  key id   : String;
      text : String;
}

entity Visits {
  key id   : UUID;
      text : String;
}

@path: '/shop'
@cds.query.limit: { default: 10, max: 10 }
service Shop {
  entity customers as projection on shop.Customers;
  entity orders    as projection on shop.Orders;
  entity addresses as projection on shop.Addresses;
  entity lines     as projection on shop.Lines;
  entity tags      as projection on shop.Tags;
  entity visits    as projection on shop.Visits;
}
