<?php
// Laravel with SQLite in the working folder, as a router script for `php -S`.
require 'Illuminate/autoload.php';

use Illuminate\Database\Eloquent\Model;
use Illuminate\Foundation\Bootstrap;
use Illuminate\Http\Request;
use Illuminate\Http\Resources\Json\JsonResource;
use Illuminate\Support\Facades\Schema;

class Customer extends Model
{
    protected $guarded = [];
    const RULES = [];
}

class Order extends Model
{
    protected $guarded = [];
    protected $casts = ['shipping' => 'array', 'items' => 'array', 'orderedAt' => 'datetime'];
    const RULES = ['items.*.quantity' => 'integer|max:10000'];
}

class Kernel extends Illuminate\Foundation\Http\Kernel
{
    protected $bootstrappers = [Bootstrap\RegisterFacades::class, Bootstrap\BootProviders::class];
}

$app = new Illuminate\Foundation\Application(getcwd());
$app['env'] = 'production';
$app->instance('config', new Illuminate\Config\Repository([
    'app' => ['locale' => 'en', 'fallback_locale' => 'en'],
    'view' => ['paths' => [], 'compiled' => getcwd()],
    'logging' => ['default' => 'log', 'channels' => ['log' => ['driver' => 'errorlog']]],
    'database' => ['default' => 'db', 'connections' => ['db' => ['driver' => 'sqlite', 'database' => 'db.sqlite3']]],
]));
$app->singleton(Illuminate\Contracts\Debug\ExceptionHandler::class, Illuminate\Foundation\Exceptions\Handler::class);
$app->instance(Illuminate\Foundation\PackageManifest::class, new class {
    public function aliases()
    {
        return [];
    }
});
foreach (['Database', 'Filesystem', 'Foundation\Providers\Foundation', 'Pagination', 'Translation', 'Validation', 'View'] as $part) {
    $app->register('Illuminate\\' . (str_contains($part, '\\') ? $part : "$part\\$part") . 'ServiceProvider');
}

$app->booted(function () {
    if (file_exists('db.sqlite3')) return;
    touch('db.sqlite3');
    $tables = ['customers' => ['name', 'city', 'country'], 'orders' => ['status', 'orderedAt', 'shipping', 'items', 'notes']];
    foreach ($tables as $name => $columns) {
        Schema::create($name, function ($table) use ($name, $columns) {
            $table->id();
            if ($name === 'orders') $table->integer('customerId');
            foreach ($columns as $column) $table->text($column);
            $table->timestamps();
        });
    }
});

// Orders go through API resources and numbered pages; customers are bare models under a cursor.
$routes = [
    'orders' => [Order::class, fn ($one) => new JsonResource($one), fn ($all) => JsonResource::collection($all->paginate(10))],
    'customers' => [Customer::class, fn ($one) => $one, fn ($all) => $all->cursorPaginate(10)],
];
$router = $app['router'];
foreach ($routes as $path => [$model, $one, $page]) {
    $fields = fn (Request $request) => tap($request)->validate($model::RULES)->all();
    $router->get($path, fn (Request $request) => $page(
        $model::orderBy('id')->when($request->updated_since, fn ($all, $since) => $all->where('updated_at', '>=', Carbon\Carbon::parse($since)))
    ));
    $router->post($path, fn (Request $request) => $one($model::create($fields($request))));
    $router->get("$path/{id}", fn ($id) => $one($model::findOrFail($id)));
    $router->patch("$path/{id}", fn (Request $request, $id) => $one(tap($model::findOrFail($id))->update($fields($request))));
    $router->delete("$path/{id}", fn ($id) => tap(response()->noContent(), fn () => $model::findOrFail($id)->delete()));
}

(new Kernel($app, $router))->handle(Request::capture())->send();
