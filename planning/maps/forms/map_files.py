from django import forms
from django.utils.translation import gettext_lazy as _


class MapFileForm(forms.Form):
    """static/js/map-upload.js sends a large file in parts, and says where each belongs."""

    file = forms.FileField(label=_("OpenStreetMap file"), widget=forms.FileInput({"accept": ".pbf,.osm,.gz,.bz2"}))
    offset = forms.IntegerField(min_value=0, required=False, widget=forms.HiddenInput)
    size = forms.IntegerField(min_value=0, required=False, widget=forms.HiddenInput)


class ViewForm(forms.Form):
    south = forms.FloatField(min_value=-90, max_value=90)
    west = forms.FloatField(min_value=-180, max_value=180)
    north = forms.FloatField(min_value=-90, max_value=90)
    east = forms.FloatField(min_value=-180, max_value=180)
