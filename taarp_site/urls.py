from django.urls import include, path

urlpatterns = [path("", include("planning.urls"))]

handler400 = "planning.operation.views.bad_request"
handler500 = "planning.operation.views.server_error"
