import { defineModel } from 'haversack';
import * as z from 'zod';

export const Task = defineModel({
  schema: z.object({
    id: z.int(),
    title: z.string().min(1),
    done: z.boolean().default(false),
    hours: z.number().default(0),
    tags: z.array(z.string()).default([]),
    parentId: z.int().nullable().default(null),
  }),
  indexes: [['done', 'hours']],
  relations: { parent: { one: 'tasks', field: 'parentId' } },
  computed: { minutes: (task) => task.hours * 60 },
});

export const models = { tasks: Task };

export const tasks = [
  { id: 1, title: 'Pack', hours: 1 },
  { id: 2, title: 'Walk', hours: 6 },
  { id: 3, title: 'Rest', hours: 2, done: true },
];
