# Rails with SQLite in the folder given, and controllers as its API scaffold writes them. Prints its port.
require 'logger'
require 'rails'
require 'action_controller/railtie'
require 'active_record/railtie'
require 'rack/handler/webrick'

ENV['DATABASE_URL'] = "sqlite3:#{ARGV[0]}/db.sqlite3?timeout=10000&pool=20"
Rails.env = 'production'

class Shop < Rails::Application
  config.root = ARGV[0]
  config.api_only = true
  config.eager_load = false
  config.cache_classes = true
  config.secret_key_base = 'test'
  config.logger = Logger.new(nil)
  # SQLite takes one writer at a time.
  config.allow_concurrency = false
end
Shop.initialize!
Shop.routes.draw { resources :customers, :orders }

ActiveRecord::Migration.verbose = false
ActiveRecord::Schema.define do
  create_table :customers do |t|
    t.string :name, :city, :country
    t.integer :lock_version, default: 0
    t.timestamps
  end
  create_table :orders do |t|
    t.integer :customerId
    t.string :status, :notes
    t.datetime :orderedAt
    t.json :shipping, :items
    t.integer :lock_version, default: 0
    t.timestamps
  end
end

class Customer < ActiveRecord::Base; end

class Order < ActiveRecord::Base
  validates :notes, length: { maximum: 2000 }
end

class RecordsController < ActionController::API
  def index
    since = params[:updated_since]
    render json: since ? model.where(updated_at: Time.zone.parse(since)..) : model.all
  end

  def show = render(json: record)
  def create = save(model.new, :created)
  def update = save(record, :ok)
  def destroy = record.destroy

  private

  def model = controller_name.classify.constantize
  def record = model.find(params[:id])

  def save(target, status)
    if target.update(params.require(controller_name.singularize).permit!)
      render json: target, status: status
    else
      render json: target.errors, status: :unprocessable_entity
    end
  end
end

class CustomersController < RecordsController; end
class OrdersController < RecordsController; end

$stdout.sync = true
quiet = { Logger: WEBrick::Log.new(File::NULL), AccessLog: [] }
Rack::Handler::WEBrick.run(Shop, Host: '127.0.0.1', Port: 0, **quiet) { |server| puts server.config[:Port] }
