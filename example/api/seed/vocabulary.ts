// The raw material for an invented wholesaler that supplies cafés and delicatessens.

const list = (words: string) => words.split(', ');

/** Product names by category, with the range of their prices in cents. */
export const catalogue = [
  {
    category: 'Coffee',
    prices: [1400, 3800],
    names: list(
      'House espresso 1 kg, Ethiopian filter roast 1 kg, Colombian decaf 1 kg, Sumatran dark roast 1 kg, Kenyan peaberry 500 g, Cold brew concentrate 3 l',
    ),
  },
  {
    category: 'Tea',
    prices: [800, 2900],
    names: list(
      'Assam breakfast 500 g, Earl Grey 500 g, Sencha 250 g, Matcha 100 g, Rooibos 500 g, Masala chai 500 g',
    ),
  },
  {
    category: 'Bakery',
    prices: [600, 3200],
    names: list(
      'Rye flour 10 kg, Spelt flour 10 kg, Butter croissants × 40, Cardamom buns × 24, Almond biscotti 1 kg, Seeded crispbread × 12',
    ),
  },
  {
    category: 'Dairy',
    prices: [1100, 5400],
    names: list(
      'Comté 1 kg, Manchego 1 kg, Farmhouse cheddar 2 kg, Cultured butter 2 kg, Crème fraîche 2 l, Strained yoghurt 5 kg',
    ),
  },
  {
    category: 'Pantry',
    prices: [700, 4900],
    names: list(
      'Olive oil 5 l, Sherry vinegar 1 l, Sea salt flakes 1 kg, Heather honey 1 kg, Tahini 3 kg, Kalamata olives 2 kg, Orange marmalade 2 kg, Dark chocolate 2.5 kg',
    ),
  },
  {
    category: 'Drinks',
    prices: [1200, 3400],
    names: list(
      'Oat drink 12 × 1 l, Ginger beer × 24, Cloudy apple juice × 12, Elderflower cordial × 6, Sparkling water × 24',
    ),
  },
  {
    category: 'Supplies',
    prices: [500, 4200],
    names: list('Paper cups × 500, Cup lids × 500, Filter papers × 400, Napkins × 2000, Cake boxes × 100'),
  },
] as const;

/** Where customers are. In a street, `#` stands for the house number; in a postal code, for a digit. */
export const places = [
  ['London', null, 'United Kingdom', 'SE# #QT', '# Mill Lane, # Station Road, # Orchard Street'],
  ['Lyon', 'Auvergne-Rhône-Alpes', 'France', '6900#', '# rue des Tilleuls, # quai du Marché'],
  ['München', 'Bayern', 'Germany', '803##', 'Gartenstraße #, Mühlenweg #, Am Markt #'],
  ['Hamburg', null, 'Germany', '203##', 'Hafenstraße #, Lindenallee #'],
  ['Utrecht', null, 'Netherlands', '35## KL', 'Molenstraat #, Havenkade #'],
  ['Malmö', 'Skåne', 'Sweden', '211 ##', 'Kvarngatan #, Strandvägen #'],
  ['Porto', null, 'Portugal', '4050-###', 'Rua da Fonte #, Travessa do Forno #'],
  ['Kraków', 'Małopolskie', 'Poland', '31-###', 'ul. Ogrodowa #, ul. Młyńska #'],
  ['Torino', 'Piemonte', 'Italy', '1012#', 'Via dei Mulini #, Corso del Parco #'],
  ['Málaga', 'Andalucía', 'Spain', '2900#', 'Calle del Olivo #, Paseo del Puerto #'],
  ['Cork', 'Munster', 'Ireland', 'T12 X#P#', '# Quay Street, # Chapel Hill'],
  ['Århus', null, 'Denmark', '8000', 'Møllegade #, Havnevej #'],
] as const;

/** The three parts of a business's name. */
export const nameParts = [
  list(
    'Copper, Little, Old, Golden, Blue, Wild, Quiet, Northern, Crooked, Silver, Early, Green, Salted, Velvet, Amber, Lucky',
  ),
  list(
    'Kettle, Heron, Lantern, Fig, Harbour, Spoon, Juniper, Fox, Mill, Anchor, Sparrow, Orchard, Bicycle, Thistle, Oven, Pear',
  ),
  list('Café, Deli, Bakery, Bistro, Canteen, Grocers, Tea Room, Kitchen, Hotel, Coffee Bar'),
] as const;

/** Who a customer's orders come from. */
export const contacts = list('Purchasing, Head chef, Front desk, Store manager, Accounts, Bar manager');

/** What customers write on an order. */
export const notes = [
  'Deliver before 9:00.',
  'Use the side door in the courtyard.',
  'Closed on Mondays.',
  'Call on arrival; the bell is broken.',
  'No substitutions, please.',
  'Take back the empty crates.',
  'Needed for a wedding on Saturday.',
];
