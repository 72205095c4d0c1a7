from django.urls import path

from planning.letters import views

_LETTERS = "published/<int:version>/letters/<slug:kind>"

urlpatterns = [
    path(f"{_LETTERS}/", views.letter_list, name="letters"),
    path(f"{_LETTERS}.pdf", views.print_letters, name="letters_pdf"),
    path(f"{_LETTERS}/told/", views.tell, name="letters_told"),
    path(f"{_LETTERS}/<int:reader_id>/", views.reader, name="letter"),
    path(f"{_LETTERS}/<int:reader_id>.pdf", views.print_letters, name="letter_pdf"),
]
