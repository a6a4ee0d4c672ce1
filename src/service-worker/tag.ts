/** Starts the tag of a Background Sync registration. The database's name follows it. */
export const TAG_PREFIX = 'haversack:';
