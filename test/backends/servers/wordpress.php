<?php
// Debian's WordPress as a router for `php -S`, on the MariaDB whose socket is in the current folder. Its first request installs it.

define('ABSPATH', '/usr/share/wordpress/');
define('WP_CONTENT_DIR', getcwd());
define('DB_HOST', 'localhost:' . getcwd() . '/mariadb.sock');
define('DB_NAME', 'test');
define('DB_USER', 'root');
define('DB_PASSWORD', '');
define('DB_CHARSET', 'utf8mb4');
define('WP_HOME', "http://{$_SERVER['HTTP_HOST']}");
define('WP_SITEURL', WP_HOME);
define('WP_HTTP_BLOCK_EXTERNAL', true);
define('DISABLE_WP_CRON', true);
define('WP_INSTALLING', $_SERVER['REQUEST_URI'] === '/install');
$table_prefix = 'wp_';
error_reporting(E_ERROR);

function serve_post_type($name, $fields)
{
    register_post_type("shop_$name", ['show_in_rest' => true, 'rest_base' => "{$name}s", 'supports' => ['title']]);
    foreach ($fields as $field => $schema) {
        register_rest_field("shop_$name", $field, [
            'schema' => $schema,
            'get_callback' => fn($post) => get_post_meta($post['id'], $field, true)[0] ?? null,
            // In a list, since a number on its own would come back as text.
            'update_callback' => fn($value, $post) => update_post_meta($post->ID, $field, wp_slash([$value])),
        ]);
    }
}

// WordPress takes over the hooks that it finds here when it loads.
$wp_filter = ['init' => [10 => [[
    'accepted_args' => 0,
    'function' => function () {
        $text = ['type' => 'string'];
        $line = ['type' => 'object', 'properties' => ['quantity' => ['type' => 'integer', 'maximum' => 10000]], 'additionalProperties' => true];
        foreach (['open', 'packed'] as $status) register_post_status($status, ['public' => true]);
        serve_post_type('customer', ['name' => $text, 'city' => $text, 'country' => $text]);
        serve_post_type('order', [
            'customerId' => ['type' => 'integer'],
            'orderedAt' => $text,
            'shipping' => ['type' => 'object', 'additionalProperties' => true],
            'items' => ['type' => 'array', 'items' => $line],
            'notes' => $text,
        ]);
        wp_set_current_user(1);
        // Cookie authentication would sign a request out that has no nonce.
        remove_filter('rest_authentication_errors', 'rest_cookie_check_errors', 100);
    },
]]]];

require ABSPATH . 'wp-settings.php';

if (WP_INSTALLING) {
    // Installing would otherwise request the site's own pages, and send mail.
    add_filter('pre_http_request', fn() => new WP_Error('offline'));
    add_filter('pre_wp_mail', '__return_true');
    require ABSPATH . 'wp-admin/includes/upgrade.php';
    wp_install('Shop', 'admin', 'admin@example.com', false);
    update_option('permalink_structure', '/%postname%/');
    // West of UTC, where a cursor without its zone would hide the latest changes.
    update_option('timezone_string', 'America/Chicago');
    exit('installed');
}

$wp->query_vars['rest_route'] = substr(parse_url($_SERVER['REQUEST_URI'], PHP_URL_PATH), strlen('/wp-json'));
rest_api_loaded();
