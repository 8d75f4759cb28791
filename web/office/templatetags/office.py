from django import template

from contracts.tariffs.naming import spelled_out

register = template.Library()
register.filter(spelled_out)
