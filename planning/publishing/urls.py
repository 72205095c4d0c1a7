from django.urls import path

from planning.publishing import views

urlpatterns = [
    path("plans/<int:plan_id>/publish/", views.publish, name="publish"),
    path("published/", views.publication_list, name="publications"),
    path("published/<int:version>/", views.publication, name="publication"),
    path("published/<int:version>/mail/", views.resend, name="publication_mail"),
]
