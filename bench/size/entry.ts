export { codecs, defineModel, openCache, rest } from 'haversack';
