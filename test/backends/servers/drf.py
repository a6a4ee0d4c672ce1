"""Django REST Framework with SQLite in the folder given. Prints its port."""

import sys
from wsgiref.simple_server import WSGIRequestHandler, make_server

import django
from django.conf import settings

settings.configure(
    SECRET_KEY="test",
    ALLOWED_HOSTS=["127.0.0.1"],
    ROOT_URLCONF=__name__,
    USE_TZ=True,
    TIME_ZONE="Europe/Paris",
    DEFAULT_AUTO_FIELD="django.db.models.AutoField",
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": f"{sys.argv[1]}/db.sqlite3"}},
    MIDDLEWARE=["django.middleware.http.ConditionalGetMiddleware", "django.middleware.common.CommonMiddleware"],
    REST_FRAMEWORK={
        "DEFAULT_AUTHENTICATION_CLASSES": [],
        "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
        "DEFAULT_PAGINATION_CLASS": f"rest_framework.pagination.{sys.argv[2]}Pagination",
        "PAGE_SIZE": 10,
        "UNAUTHENTICATED_USER": None,
    },
)
django.setup()

from django.core.wsgi import get_wsgi_application
from django.db import connection, models
from rest_framework import pagination, routers, serializers, viewsets

pagination.CursorPagination.ordering = "id"


class Record(models.Model):
    updated_at = models.DateTimeField(auto_now=True)

    class Meta:
        abstract = True
        app_label = "shop"
        ordering = ["id"]


class Customer(Record):
    name = models.TextField()
    city = models.TextField()
    country = models.TextField()


class Order(Record):
    customerId = models.ForeignKey(Customer, on_delete=models.PROTECT)
    status = models.TextField()
    orderedAt = models.DateTimeField()
    shipping = models.JSONField()
    items = models.JSONField()
    notes = models.TextField(blank=True)


class CustomerSerializer(serializers.ModelSerializer):
    class Meta:
        model = Customer
        fields = "__all__"


class LineSerializer(serializers.Serializer):
    productId = serializers.IntegerField()
    quantity = serializers.IntegerField(max_value=10_000)
    unitPrice = serializers.CharField()


class OrderSerializer(serializers.ModelSerializer):
    items = serializers.ListField(child=LineSerializer())

    class Meta:
        model = Order
        fields = "__all__"


class Customers(viewsets.ModelViewSet):
    queryset = Customer.objects.all()
    serializer_class = CustomerSerializer
    filterset_fields = {"updated_at": ["gte"]}


class Orders(Customers):
    queryset = Order.objects.all()
    serializer_class = OrderSerializer


router = routers.SimpleRouter()
router.register("customers", Customers)
router.register("orders", Orders)
urlpatterns = router.urls

with connection.schema_editor() as editor:
    editor.create_model(Customer)
    editor.create_model(Order)

WSGIRequestHandler.log_message = lambda *_: None
server = make_server("127.0.0.1", 0, get_wsgi_application())
print(server.server_port, flush=True)
server.serve_forever()
