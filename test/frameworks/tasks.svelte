<script>
// biome-ignore-all lint/correctness/noUnusedVariables: Biome does not read the markup
const { db } = $props();
let done = $state(false);
const rows = $derived(db.tasks.where({ done }));
const sync = $derived(db.$sync);
</script>

<input type="checkbox" bind:checked={done} />
<p>{$rows?.map((task) => task.title).join() ?? 'loading'} {$sync.pending}</p>
